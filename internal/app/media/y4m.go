package media

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"image"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	y4mMagic, frameMagic = "YUV4MPEG2", "FRAME"
	// The limits on a header are well above real use.
	maxHeader                = 4096
	minInterval, maxInterval = time.Millisecond, time.Minute
)

var (
	errCutFrame = errors.New("the last frame is cut short, and was left out")
	errNoFrames = errors.New("it holds no whole frame")
	// errNeedsFFmpeg marks a stream that is not Y4M, or whose pictures need converting.
	errNeedsFFmpeg = errors.New("it needs converting")
)

// y4mHeader is the first line of a Y4M stream.
type y4mHeader struct {
	Format
	timing Timing
}

// peekY4M reads a header, and leaves it in the reader.
func peekY4M(in *bufio.Reader) (y4mHeader, error) {
	switch start, err := in.Peek(len(y4mMagic)); {
	case err != nil && !errors.Is(err, io.EOF):
		return y4mHeader{}, err
	case len(start) == 0:
		return y4mHeader{}, errors.New("it is empty")
	case string(start) != y4mMagic:
		return y4mHeader{}, errNeedsFFmpeg
	}
	// A live pipe may hold nothing after the header yet, so no more than that may be asked for.
	for length := len(y4mMagic); length <= maxHeader; length++ {
		line, err := in.Peek(length)
		if err != nil {
			return y4mHeader{}, errors.New("the Y4M header is cut short")
		}
		if line[length-1] == '\n' {
			return parseY4M(string(line))
		}
	}
	return y4mHeader{}, fmt.Errorf("the Y4M header is over the limit of %d bytes", maxHeader)
}

// needsConverting matches the fields that say interlaced, full range, or anything but 8-bit 4:2:0.
var needsConverting = regexp.MustCompile(`^(I[tbm]|XCOLORRANGE=FULL|C([^4]|4[^2]|42[^0]|420p\d).*)$`)

func parseY4M(line string) (y4mHeader, error) {
	h, plain := y4mHeader{Format{Interval: time.Second / 30}, NoTiming}, true
	for _, field := range strings.Fields(line)[1:] {
		var err error
		var top, bottom uint32
		switch value := field[1:]; field[0] {
		case 'W':
			h.Width, err = strconv.Atoi(value)
		case 'H':
			h.Height, err = strconv.Atoi(value)
		case 'F':
			_, err = fmt.Sscanf(value, "%d:%d", &top, &bottom)
			if top > 0 { // F0:0 stands for unknown.
				h.Interval, h.timing = time.Duration(bottom)*time.Second/time.Duration(top), FrameRate
			}
		case 'A':
			_, _ = fmt.Sscanf(value, "%d:%d", &top, &bottom) // Pixels of an unknown shape count as square.
			plain = plain && (top == 0 || math.Abs(float64(top)/float64(bottom)-1) < nearlySquare)
		}
		if err != nil {
			return h, fmt.Errorf("%.40q in the Y4M header is not like W1280, H720 or F30:1", field)
		}
		plain = plain && !needsConverting.MatchString(field)
	}
	if h.Interval < minInterval || h.Interval > maxInterval {
		return h, fmt.Errorf("frames must be from %v to %v apart", minInterval, maxInterval)
	}
	if err := checkSize(h.Width, h.Height); err != nil || plain {
		return h, err
	}
	return h, errNeedsFFmpeg
}

func (f Format) frameBytes() int64 {
	return int64(f.Width*f.Height + 2*((f.Width+1)/2)*((f.Height+1)/2))
}

// readY4M passes on the pictures that follow a header.
func readY4M(in *bufio.Reader, header y4mHeader, to Output) error {
	return eachFrame(in, to.Warn, func(n int) error {
		picture := Spare(header.Width, header.Height)
		if err := readSamples(in, picture); err != nil {
			return err
		}
		return to.Video(Frame{At: time.Duration(n) * header.Interval, Timing: header.timing, Picture: picture})
	})
}

// eachFrame skips the header, and calls read at the samples of each frame.
func eachFrame(in *bufio.Reader, warn func(error), read func(n int) error) error {
	_, _ = in.ReadSlice('\n') // The reader holds the header already.
	for n := 0; ; n++ {
		line, err := in.ReadSlice('\n')
		switch {
		case err == nil && bytes.HasPrefix(line, []byte(frameMagic)):
			err = read(n)
		case err == nil, errors.Is(err, bufio.ErrBufferFull):
			return fmt.Errorf("frame %d does not start with %s: the file is damaged, or its header is wrong", n+1,
				frameMagic)
		case errors.Is(err, io.EOF) && len(line) == 0 && n > 0:
			return nil
		case errors.Is(err, io.EOF):
			err = errCutFrame
		}
		switch {
		case errors.Is(err, errCutFrame) && n == 0:
			return errNoFrames
		case errors.Is(err, errCutFrame):
			warn(err)
			return nil
		case err != nil:
			return err
		}
	}
}

func readSamples(in io.Reader, picture *image.YCbCr) error {
	for _, plane := range [][]byte{picture.Y, picture.Cb, picture.Cr} {
		if _, err := io.ReadFull(in, plane); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return errCutFrame
		} else if err != nil {
			return err
		}
	}
	return nil
}

// WriteY4M writes the first frames of a clip, in a form that ffmpeg and Chromium's fake camera play.
func WriteY4M(w io.Writer, clip Clip, frames int) error {
	out, format := bufio.NewWriter(w), clip.Format()
	// The writer keeps its first error, which Flush returns.
	_, _ = fmt.Fprintf(out, "%s W%d H%d F%s Ip A1:1 C420mpeg2\n", y4mMagic, format.Width, format.Height,
		frameRate(format.Interval))
	picture := format.NewPicture()
	for n := range frames {
		if err := clip.Frame(n, picture); err != nil {
			return err
		}
		for _, part := range [][]byte{[]byte(frameMagic + "\n"), picture.Y, picture.Cb, picture.Cr} {
			_, _ = out.Write(part)
		}
	}
	return out.Flush()
}

// frameRate returns the ratio that an interval was rounded from: a whole number, an NTSC rate
// or, failing those, the rate to a thousandth.
func frameRate(interval time.Duration) string {
	for _, seconds := range []float64{1, 1001} {
		frames := math.Round(seconds / interval.Seconds())
		if math.Abs(seconds*float64(time.Second)/frames-float64(interval)) < 1 {
			return fmt.Sprintf("%.0f:%.0f", frames, seconds)
		}
	}
	return fmt.Sprintf("%.0f:1000", 1000/interval.Seconds())
}
