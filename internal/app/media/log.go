package media

import (
	"bufio"
	"context"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// log is what ffmpeg prints. That is the only place where it gives each picture's own size, and unlike a container
// it holds nothing back.
type log struct {
	// listed is closed once tracks is set, and ended once complaint is.
	listed, ended chan struct{}
	tracks        tracks
	// complaint is the first error.
	complaint string
	// These have an entry for each picture and each packet of sound, before its bytes are written.
	pictures chan pictureInfo
	sounds   chan time.Duration
}

// tracks is what an input holds.
type tracks struct {
	hasSound, interlaced, rotated bool
	timing                        Timing
}

type pictureInfo struct {
	at            time.Duration
	width, height int
	interlaced    bool
	transfer      string
}

// The filters showinfo and ashowinfo print these. Lines of different threads may run into each other.
var (
	pictureLine  = regexp.MustCompile(`n: *\d+ pts: *(\S+) [^\[]*? s:(\d+)x(\d+) i:(.)`)
	transferLine = regexp.MustCompile(`color_trc:([a-z0-9-]+)`)
	soundLine    = regexp.MustCompile(`n:\d+ pts:(\S+) [^\[]*? nb_samples:`)
)

var (
	complaintLine = regexp.MustCompile(`\[(?:error|fatal)\] *(.*\S)`)
	// guessedRate matches a video in a format without timestamps, for which ffmpeg takes 25 fps.
	guessedRate = regexp.MustCompile(`Video: (mjpeg|png).* 25 tbn|Video: .* 25 (fps|tbr),.* 1200k tbn`)
	rotation    = regexp.MustCompile(`rotation of -?[1-9]`)
)

func readLog(ctx context.Context, stderr *os.File, input Input) *log {
	// The channels hold more entries than the pipes hold packets, so only the pipes make ffmpeg wait.
	const room = 4096
	l := &log{
		listed: make(chan struct{}), ended: make(chan struct{}),
		pictures: make(chan pictureInfo, room), sounds: make(chan time.Duration, room),
	}
	go func() {
		defer close(l.ended)
		defer closeAll(stderr)
		defer close(l.pictures)
		defer close(l.sounds)
		lines := bufio.NewReader(stderr)
		next := func() (string, bool) {
			line, err := lines.ReadSlice('\n') // A very long line comes in parts.
			if l.complaint == "" {
				if match := complaintLine.FindSubmatch(line); match != nil {
					l.complaint = input.redact(string(match[1]))
				}
			}
			return string(line), err == nil || err == bufio.ErrBufferFull
		}
		l.readTracks(next)
		close(l.listed)
		l.readFrames(ctx, next)
	}()
	return l
}

// readTracks reads the description of the input.
func (l *log) readTracks(next func() (string, bool)) {
	for line, more := next(); more && !strings.HasSuffix(line, "] Stream mapping:\n"); line, more = next() {
		isStream := strings.Contains(line, "]   Stream #0:")
		switch {
		case strings.Contains(line, "] Input #0, yuv4mpegpipe"):
			l.tracks.timing = FrameRate
		case isStream && strings.Contains(line, ": Audio: "):
			l.tracks.hasSound = true
		case isStream && guessedRate.MatchString(line) && l.tracks.timing == Timestamps:
			l.tracks.timing = NoTiming
		case isStream:
			l.tracks.interlaced = l.tracks.interlaced || strings.Contains(line, " first")
		case rotation.MatchString(line):
			l.tracks.rotated = true
		}
	}
}

func (l *log) readFrames(ctx context.Context, next func() (string, bool)) {
	var picture pictureInfo
	for line, more := next(); more; line, more = next() {
		// The plain searches spare most lines the slower ones.
		if strings.Contains(line, " nb_samples:") {
			if match := soundLine.FindStringSubmatch(line); match != nil {
				samples, _ := strconv.ParseInt(match[1], 10, 64) // NOPTS counts as zero.
				send(ctx, l.sounds, time.Duration(samples*1000/48)*time.Microsecond)
			}
		}
		if strings.Contains(line, " iskey:") {
			if match := pictureLine.FindStringSubmatch(line); match != nil {
				microseconds, _ := strconv.ParseInt(match[1], 10, 64)
				picture.at, picture.interlaced = time.Duration(microseconds)*time.Microsecond, match[4] != "P"
				picture.width, _ = strconv.Atoi(match[2]) // One that is too large is refused later.
				picture.height, _ = strconv.Atoi(match[3])
			}
		}
		if match := transferLine.FindStringSubmatch(line); match != nil { // It ends a picture's entry.
			picture.transfer = match[1]
			send(ctx, l.pictures, picture)
		}
	}
}

func send[T any](ctx context.Context, to chan<- T, value T) {
	select {
	case to <- value:
	case <-ctx.Done():
	}
}
