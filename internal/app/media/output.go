package media

import (
	"fmt"
	"image"
	"sync"
	"time"

	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/internal/video/yuv"
)

// PacketTime is how long each packet of sound plays.
const PacketTime = 20 * time.Millisecond

// Timing says where the times of a video's frames come from.
type Timing int

const (
	// Timestamps means that each frame has its own.
	Timestamps Timing = iota
	// FrameRate means that the times are counted from a stated rate, which a live source need not keep.
	FrameRate
	// NoTiming means that they are counted from a guessed rate.
	NoTiming
)

// Frame is a picture, or a frame that is still coded.
type Frame struct {
	// At is the presentation time, on the clock that the input's sound has too.
	At     time.Duration
	Timing Timing
	// Endless marks a frame of a live playlist, whose segments come as fast as those of a file.
	Endless bool
	// Picture is nil if the frame is coded. Whoever takes it may pass it to [Recycle].
	Picture *image.YCbCr
	// Coded is in Annex B form, in the codec that MimeType names. A key frame has the parameter sets.
	Coded    encoderctl.Frame
	MimeType string
}

// Output takes what is read from one input. Video and sound come on different goroutines, and each call may block.
type Output interface {
	// ExpectSound says, before the first frame, that the input lists a sound track. The track may stay empty.
	ExpectSound()
	// Video returns an error to end the reading.
	Video(Frame) error
	// Sound takes an Opus packet that plays for [PacketTime].
	Sound(packet []byte, at time.Duration)
	// Warn reports a fault that does not end the reading.
	Warn(error)
}

// The limits on a picture are well above real use.
const (
	maxSide   = 8192
	maxPixels = 8192 * 4320
)

func checkSize(width, height int) error {
	if min(width, height) < 1 || max(width, height) > maxSide || width*height > maxPixels {
		return fmt.Errorf("a picture of %dx%d is outside the limit of %d pixels a side and %d in all",
			width, height, maxSide, maxPixels)
	}
	return nil
}

var spare sync.Pool

// Spare returns a picture of a size, whose samples are undefined.
func Spare(width, height int) *image.YCbCr {
	for {
		picture, _ := spare.Get().(*image.YCbCr)
		if picture == nil || picture.Rect.Size() == image.Pt(width, height) {
			return yuv.Sized(picture, width, height)
		}
	}
}

// Recycle takes a picture that is no longer in use, or nil.
func Recycle(picture *image.YCbCr) {
	if picture != nil {
		spare.Put(picture)
	}
}
