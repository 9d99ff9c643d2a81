// Package media reads video and sound, with their timestamps: Y4M by itself, and anything else through ffmpeg. It also
// has the built-in scene. Pictures are 8-bit 4:2:0 with square pixels, progressive, and BT.601 in video range.
package media

import (
	"image"
	"time"

	"github.com/brisk-rtc/brisk/internal/video/yuv"
)

// Format is the size and pace of a video.
type Format struct {
	Width, Height int
	// Interval is the time between frames.
	Interval time.Duration
}

// NewPicture returns a picture of the format's size.
func (f Format) NewPicture() *image.YCbCr { return yuv.New(f.Width, f.Height) }

// Clip is a looped video that is read in any order, by any number of goroutines.
type Clip interface {
	Format() Format
	// Len is the number of frames before the clip repeats.
	Len() int
	// Frame writes frame n modulo Len to dst, which comes from Format().NewPicture().
	// n is not negative.
	Frame(n int, dst *image.YCbCr) error
	Close() error
}

// ReadClip passes on a clip's pictures again and again, until to fails.
func ReadClip(clip Clip, to Output) (err error) {
	format := clip.Format()
	for n := 0; err == nil; n++ {
		frame := Frame{At: time.Duration(n) * format.Interval, Picture: Spare(format.Width, format.Height)}
		if err = clip.Frame(n, frame.Picture); err == nil {
			err = to.Video(frame)
		}
	}
	return err
}
