package media

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"io/fs"
	"os"
	"strings"
	"time"
)

// Options adjust how a clip is opened.
type Options struct {
	// Warn is called for damage that does not stop the video, such as a cut last frame. It may be nil.
	Warn func(message string)
}

// maxConverted is the most disk that a converted clip may take: over three minutes of 720p30.
var maxConverted int64 = 8 << 30

// OpenClip opens a video for reading in any order: a file, "-" for standard input, or "" for the built-in scene.
// A plain Y4M file is read where it lies. Anything else is first converted to a temporary one, at a constant frame
// rate. No frame is kept in memory.
func OpenClip(path string, options Options) (Clip, error) {
	if path == "" {
		return Scene(), nil
	}
	warn := func(problem error) {
		if options.Warn != nil {
			options.Warn(Describe(path, problem).Error())
		}
	}
	clip, err := openClip(path, warn)
	if err != nil {
		return nil, Describe(path, err)
	}
	return clip, nil
}

// Describe names a file in an error, once.
func Describe(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == path {
		err = pathErr.Err
	}
	if path == "-" {
		return fmt.Errorf("video on standard input: %w", err)
	}
	return fmt.Errorf("video %q: %w", path, err)
}

func openClip(path string, warn func(error)) (clip *fileClip, err error) {
	file := os.Stdin
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
	}
	if info, err := file.Stat(); path == "-" || err != nil || !info.Mode().IsRegular() {
		defer closeAll(file)
		return spool(file, func(path string) (*fileClip, error) { return openClip(path, warn) }, warn)
	}
	if clip, err = index(file, warn); err == nil {
		return clip, nil
	}
	closeAll(file)
	if errors.Is(err, errNeedsFFmpeg) {
		return convert(path, warn)
	}
	return nil, err
}

// spool opens a temporary copy of a stream. The copy is removed while open, so that it goes however the program ends.
func spool(in io.Reader, open func(path string) (*fileClip, error), warn func(error)) (*fileClip, error) {
	file, err := os.CreateTemp("", "brisk-clip-*")
	if err != nil {
		return nil, err
	}
	defer os.Remove(file.Name()) //nolint:errcheck // The system clears its temporary files.
	size, err := io.Copy(file, io.LimitReader(in, maxConverted))
	if err = errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	if size == maxConverted {
		warn(fmt.Errorf("only its start is used, which fills the limit of %.3g GiB", float64(size)/(1<<30)))
	}
	return open(file.Name())
}

// firstPicture is an [Output] that ends the reading at once.
type firstPicture struct{}

func (firstPicture) ExpectSound()                {}
func (firstPicture) Video(Frame) error           { return io.EOF }
func (firstPicture) Sound([]byte, time.Duration) {}
func (firstPicture) Warn(error)                  {}

func convert(path string, warn func(error)) (*fileClip, error) {
	ctx, kill := context.WithCancel(context.Background())
	defer kill()
	trial := &reader{input: File(path), want: Tracks{Pictures: true}, to: firstPicture{}} // It finds the treatment.
	if err := trial.read(ctx); !errors.Is(err, io.EOF) {
		return nil, err
	}
	p, err := start(ctx, trial.input, nil,
		append([]string{"-vf", trial.filters()}, strings.Fields("-map 0:V:0 -fpsmax 60 -f yuv4mpegpipe pipe:1")...))
	if err != nil {
		return nil, err
	}
	clip, err := spool(p.video, func(path string) (*fileClip, error) { return openClip(path, func(error) {}) }, warn)
	kill()
	if failure := p.wait(); err != nil {
		return nil, cmp.Or(failure, err)
	}
	if p.log.complaint != "" {
		warn(damaged(p.log.complaint))
	}
	return clip, nil
}

// fileClip is a plain Y4M file with an index.
type fileClip struct {
	file    *os.File
	format  Format
	offsets []int64 // of each frame's samples
}

func index(file *os.File, warn func(error)) (*fileClip, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	in := bufio.NewReaderSize(file, maxHeader)
	header, err := peekY4M(in)
	if err != nil {
		return nil, err
	}
	clip := &fileClip{file: file, format: header.Format}
	for offset := int64(header.length); err == nil; {
		in.Reset(io.NewSectionReader(file, offset, maxHeader))
		var length int
		length, err = readFrameLine(in, clip.Len())
		offset += int64(length) + header.frameBytes()
		if err == nil && offset > info.Size() {
			err = errCutFrame
		} else if err == nil {
			clip.offsets = append(clip.offsets, offset-header.frameBytes())
		}
	}
	return clip, endOfY4M(err, clip.Len(), warn)
}

func (c *fileClip) Format() Format { return c.format }
func (c *fileClip) Len() int       { return len(c.offsets) }
func (c *fileClip) Close() error   { return c.file.Close() }

func (c *fileClip) Frame(n int, dst *image.YCbCr) error {
	if err := readSamples(io.NewSectionReader(c.file, c.offsets[n%c.Len()], c.format.frameBytes()), dst); err != nil {
		return fmt.Errorf("read frame %d of %q: %w", n%c.Len(), c.file.Name(), err)
	}
	return nil
}
