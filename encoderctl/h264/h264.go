// Package h264 encodes video with the system's OpenH264, 2.3 or later. It needs cgo: without it the package still
// builds, and its encoder returns an error that says so.
package h264

import (
	"image"
	"math"
	"sync"

	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/encoderctl/internal/sizing"
	"github.com/brisk-rtc/brisk/internal/video/openh264"
)

// New returns an encoder of the Constrained Baseline profile. It starts on its first picture, and must be closed.
//
// It chooses a quantizer for each frame, and drops none. A change of size costs a key frame. An odd width or
// height is rounded down, and a picture too large for level 5.2 (4096x2304) is scaled down to fit.
//
// It is an [encoderctl.Constrained], so Brisk scales the video down to the level in the receiver's SDP. Browsers
// state level 3.1, which holds 1280x720 at 30 frames a second. [NewAnyLevel] sends them more.
func New() encoderctl.Encoder { return newEncoder(true) }

// NewAnyLevel is like [New], but ignores the receiver's level, as libwebrtc does. It is for receivers that decode
// more than they state, such as browsers.
func NewAnyLevel() encoderctl.Encoder { return newEncoder(false) }

func newEncoder(constrained bool) encoderctl.Encoder {
	own, limits := codec, &limits{level: highestLevel}
	own.Fit = limits.fit
	own.Start = func(req encoderctl.Request) (sizing.Backend, error) { return start(req, limits) }
	if constrained {
		own.Constrain = limits.constrain
	}
	return sizing.New(&own)
}

var codec = sizing.Codec{
	MimeType: "video/H264", Levels: quantizers(), Replenish: true,
	Inter: sizing.Prices{
		DeadZone: 0.77, Edge: 33, CoefficientBits: 4.1, BlockBits: 0.23, IntraBits: 16, HeaderBytes: 20,
		StepSlope: 0.84, LearningRate: 0.25,
	},
	Key: sizing.Prices{
		DeadZone: 0.65, Edge: 3.3, CoefficientBits: 4.4, BlockBits: 8.1, HeaderBytes: 50, LearningRate: 0.5,
	},
}

// finestQP has a step of 2, which leaves no visible error. Finer steps can overflow the level codes of CAVLC.
const finestQP = 10

func quantizers() (levels []sizing.Level) {
	for qp := finestQP; qp <= openh264.MaxQP; qp++ {
		levels = append(levels, sizing.Level{Quantizer: qp, Step: math.Exp2(float64(qp-4) / 6)})
	}
	return levels
}

type backend struct {
	limits  *limits
	level   int
	encoder *openh264.Encoder

	// OpenH264's encoder does not show its reference picture, so each frame that stands is decoded to get it.
	// While decoding counts a goroutine, that owns the fields below.
	decoding sync.WaitGroup
	decoder  *openh264.Decoder
	// last is a copy of the last frame, and undecoded is set until it is decoded or taken back.
	last      []byte
	undecoded bool
	reference *image.YCbCr
	err       error
}

func start(req encoderctl.Request, limits *limits) (sizing.Backend, error) {
	config := openh264.Config{
		Width: req.Width, Height: req.Height, Level: limits.levelFor(req), Screen: req.Content == encoderctl.Detail,
	}
	encoder, err := openh264.NewEncoder(config)
	if err != nil {
		return nil, err
	}
	decoder, err := openh264.NewDecoder()
	if err != nil {
		encoder.Close()
		return nil, err
	}
	return &backend{limits: limits, level: config.Level, encoder: encoder, decoder: decoder}, nil
}

func (b *backend) Accepts(req encoderctl.Request) bool {
	// A lower level is worth a key frame only if a receiver needs it.
	needed := b.limits.levelFor(req)
	return needed == b.level || needed < b.level && b.level <= b.limits.level.idc
}

func (b *backend) Encode(req encoderctl.Request, pass sizing.Pass) (encoderctl.Frame, error) {
	b.decoding.Wait()
	data, keyframe, err := b.encoder.Encode(req.Picture, pass.Quantizer, req.Keyframe)
	b.last, b.undecoded = append(b.last[:0], data...), err == nil
	if b.undecoded && (req.MaxSize <= 0 || len(data) <= int(req.MaxSize)) {
		b.decoding.Go(b.decode) // The frame stands, and need not wait to be sent.
	}
	return encoderctl.Frame{Data: data, Keyframe: keyframe}, err
}

func (b *backend) Reference() (*image.YCbCr, error) {
	b.decoding.Wait()
	if b.undecoded {
		b.decode()
	}
	return b.reference, b.err
}

func (b *backend) decode() {
	b.reference, b.err = b.decoder.Decode(b.last)
	b.undecoded = false
}

func (b *backend) CanUndo() bool { return b.encoder.CanUndo() }

func (b *backend) Undo() error {
	b.undecoded = false
	return b.encoder.Undo()
}

func (b *backend) Close() {
	b.decoding.Wait()
	b.encoder.Close()
	b.decoder.Close()
}
