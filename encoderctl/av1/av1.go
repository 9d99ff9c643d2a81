// Package av1 encodes video with libaom. It needs cgo: without it the package still builds,
// and its encoder returns an error that says so.
package av1

import (
	"image"

	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/encoderctl/internal/sizing"
	"github.com/brisk-rtc/brisk/internal/video/libaom"
)

// New returns an encoder of the Main profile, with one layer. It starts on its first picture, and must be closed.
//
// It chooses a quantizer for each frame, and drops none. A change of size costs a key frame.
func New() encoderctl.Encoder { return sizing.New(&codec) }

// speed is libwebrtc's, and the highest that libaom 3.6 has. So [encoderctl.Request.Fast] changes nothing.
const speed = 10

var codec = sizing.Codec{
	Name: "av1", MimeType: "video/AV1", Levels: sizing.QIndexLevels(), Start: start,
	Replenish: true,
	Inter: sizing.Prices{
		DeadZone: 0.74, Edge: 10, CoefficientBits: 5.7, BlockBits: 1.8, IntraBits: 0.15, HeaderBytes: 20,
		StepSlope: 0.78, LearningRate: 0.29,
	},
	Key: sizing.Prices{
		DeadZone: 0.66, Edge: 6.6, CoefficientBits: 5, BlockBits: 4, HeaderBytes: 30, LearningRate: 0.5,
	},
}

type backend struct {
	*libaom.Encoder
}

func start(req encoderctl.Request) (sizing.Backend, error) {
	encoder, err := libaom.NewEncoder(libaom.Config{
		Width: req.Width, Height: req.Height, Threads: sizing.Threads(req), Screen: req.Content == encoderctl.Detail,
	})
	return backend{encoder}, err
}

func (backend) Accepts(encoderctl.Request) bool { return true }

func (b backend) Encode(req encoderctl.Request, pass sizing.Pass) (encoderctl.Frame, error) {
	params := libaom.Params{
		Quantizer: sizing.FinestQIndexQuantizer + pass.Level, Speed: speed,
		Interval: req.Interval, Keyframe: req.Keyframe,
	}
	data, keyframe, err := b.Encoder.Encode(req.Picture, params)
	return encoderctl.Frame{Data: data, Keyframe: keyframe}, err
}

func (b backend) Reference() (*image.YCbCr, error) { return b.Encoder.Reference(), nil }

func (backend) CanUndo() bool { return true }

func (b backend) Undo() error {
	b.Encoder.Undo()
	return nil
}
