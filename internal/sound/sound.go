// Package sound reads a video file's audio track as Opus, through ffmpeg.
package sound

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/pion/webrtc/v4/pkg/media/oggreader"
)

// PacketTime is how long each packet plays.
const PacketTime = 20 * time.Millisecond

// ErrNone says that an input has no audio track that can be read a second time, beside its video.
var ErrNone = errors.New("no audio track")

// Track is the first audio track of a file, from the file's start, and then silence for ever.
type Track struct {
	ffmpeg *exec.Cmd
	pages  *oggreader.OggReader
}

// Open starts reading the track. The caller must close it.
func Open(path string) (*Track, error) {
	if !mayHaveSound(path) {
		return nil, ErrNone
	}
	// With pages as short as packets, each page is one packet.
	ffmpeg := exec.Command("ffmpeg", "-nostdin", "-loglevel", "fatal", "-protocol_whitelist", "file,pipe", "-i", "file:"+path,
		"-map", "0:a:0", "-map_metadata", "-1", "-af", "aresample=48000:async=1:first_pts=0,apad", "-ac", "2",
		"-c:a", "libopus", "-b:a", "64k", "-frame_duration", strconv.FormatInt(PacketTime.Milliseconds(), 10),
		"-page_duration", strconv.FormatInt(PacketTime.Microseconds(), 10), "-f", "ogg", "pipe:1")
	var complaint bytes.Buffer
	ffmpeg.Stderr = &complaint
	out, err := ffmpeg.StdoutPipe()
	if err == nil {
		err = ffmpeg.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("start ffmpeg: %w", err)
	}
	track := &Track{ffmpeg: ffmpeg}
	if track.pages, _, err = oggreader.NewWith(out); err == nil {
		_, err = track.Next() // the tags
	}
	if err == nil {
		return track, nil
	}
	track.Close()
	line, _, _ := strings.Cut(complaint.String(), "\n")
	switch {
	case strings.Contains(line, "matches no streams"):
		return nil, ErrNone
	case line != "":
		err = errors.New(line)
	}
	return nil, fmt.Errorf("ffmpeg cannot make Opus of it: %w", err)
}

// mayHaveSound rules out pipes, which can be read only once, and Y4M, which plays without ffmpeg.
func mayHaveSound(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	const y4m = "YUV4MPEG2"
	start, _ := io.ReadAll(io.LimitReader(file, int64(len(y4m))))
	return string(start) != y4m
}

// Next returns the next packet.
func (t *Track) Next() ([]byte, error) {
	packet, _, err := t.pages.ParseNextPage()
	return packet, err
}

// Close stops ffmpeg.
func (t *Track) Close() {
	_ = t.ffmpeg.Process.Kill() // It may have exited already.
	_ = t.ffmpeg.Wait()         // It reports only that it was killed.
}
