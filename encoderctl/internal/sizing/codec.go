// Package sizing sizes each frame of a video encoder to its request. It predicts the frame's size at each quantizer
// from a survey of the picture, chooses the quantizer, and learns from the result.
//
// A back end describes itself in a [Codec], and [New] makes an [encoderctl.Encoder] of that.
package sizing

import (
	"image"
	"time"

	"github.com/brisk-rtc/brisk/encoderctl"
)

// Codec describes a back end.
type Codec struct {
	MimeType string
	// Levels runs from the finest to the coarsest.
	Levels []Level
	// Inter and Key predict the sizes of the two kinds of frame.
	Inter, Key Prices
	// TentativeCosts is set if the back end compresses worse unless some frames are not tentative.
	TentativeCosts bool
	// RateControl is set if the back end chooses the quantizer itself for requests without a MaxSize.
	RateControl bool
	// Replenish is set if the back end has one quantizer for the whole frame, and so has no cyclic refresh to sharpen
	// a still picture with. The still parts are then kept from it in most frames.
	Replenish bool
	// Variant, unless nil, returns the codec whose levels, prices and Start are to be used from a key frame on.
	Variant func(encoderctl.Request) *Codec
	// Fit changes a request's size or bitrate, if the back end cannot take every one. It may be nil.
	Fit func(encoderctl.Request) encoderctl.Request
	// Constrain is the method of [encoderctl.Constrained]. It is nil if SDP does not limit the size.
	Constrain func(formats []string, width, height int, interval time.Duration) (int, int)
	// Start returns a back end whose first frame will be the request's.
	Start func(encoderctl.Request) (Backend, error)
}

// Pass is one attempt at a frame.
type Pass struct {
	// Level is one of [Codec.Levels]. It is zero if the quantizer is left to the back end.
	Level
	// Tentative is set if the frame may have to be taken back.
	Tentative bool
	// Number counts the frames since the back end started. The passes at one frame share it.
	Number int
}

// Backend is a running encoder with no look-ahead, which drops no frames. The pictures of its requests are scaled.
type Backend interface {
	// Accepts reports whether the back end can go on to a request whose size and content hint suit it.
	// If not, a new one is started.
	Accepts(encoderctl.Request) bool
	Encode(encoderctl.Request, Pass) (encoderctl.Frame, error)
	// Reference returns the picture that the next frame will be predicted from. It may be padded.
	Reference() (*image.YCbCr, error)
	// CanUndo reports whether the next frame may be tentative, if it is an inter frame of the last one's size.
	// If not, only a key frame can replace it.
	CanUndo() bool
	// Undo takes back the tentative frame just encoded, so that the decoder does not need it.
	Undo() error
	Close()
}
