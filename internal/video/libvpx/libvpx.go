// Package libvpx is a thin binding to libvpx's real-time encoders and its decoders.
// Without cgo it still builds, and its constructors return [ErrUnavailable].
package libvpx

import (
	"errors"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// ErrUnavailable is the error of a program that was built without cgo.
var ErrUnavailable = errors.New("this build has no video codec: " +
	"install libvpx (libvpx-dev) and a C compiler, and build with CGO_ENABLED=1")

// Codec is a format that libvpx implements.
type Codec int

// The codecs.
const (
	VP8 Codec = iota
	VP9
)

// MaxQuantizer is the coarsest quantizer. The finest is 0.
const MaxQuantizer = 63

// MaxDimension is the largest width or height that a VP8 frame header can state.
const MaxDimension = 1<<14 - 1

// Config is what stays fixed for the life of an [Encoder].
type Config struct {
	Codec         Codec
	Width, Height int
	Threads       int
	// Bitrate is the first target, from which libvpx fills its buffer.
	Bitrate congestion.Rate
	// Screen turns on the tools for screen content.
	Screen bool
	// Manual is for a caller that picks each quantizer itself. It allows tentative frames and,
	// in VP8, refresh maps. Otherwise libvpx keeps a constant bitrate.
	Manual bool
}

// Params is how to encode one picture.
type Params struct {
	Bitrate                    congestion.Rate
	Interval                   time.Duration
	MinQuantizer, MaxQuantizer int
	Keyframe                   bool
	// Speed trades quality for time. libvpx is not allowed to adapt it to the clock,
	// so that the same input always gives the same output.
	Speed int
	// Tentative lets [Encoder.Undo] take the frame back. In VP8 it costs a little, as the frame
	// cannot pass its entropy tables on.
	Tentative bool
	// Refresh, unless nil, has a byte for each macroblock: 1 to lower its quantizer by RefreshDelta, else 0.
	Refresh      []byte
	RefreshDelta int
}
