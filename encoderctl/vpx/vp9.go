package vpx

import (
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/encoderctl/internal/sizing"
	"github.com/brisk-rtc/brisk/internal/video/libvpx"
)

// speedsVP9 are libwebrtc's, and the highest.
var speedsVP9 = speeds{normal: 7, fast: 9}

var vp9 = sizing.Codec{
	Name: "vpx", MimeType: "video/VP9", Levels: sizing.QIndexLevels(), RateControl: true, Start: startVP9,
	Replenish: true,
	Inter: sizing.Prices{
		DeadZone: 0.68, Edge: 8.2, CoefficientBits: 5, BlockBits: 2.4, IntraBits: 7.6, HeaderBytes: 20,
		StepSlope: 0.66, LearningRate: 0.39,
	},
	Key: sizing.Prices{
		DeadZone: 0.53, Edge: 16, CoefficientBits: 4.3, BlockBits: 12, HeaderBytes: 30, LearningRate: 0.5,
	},
}

type vp9Backend struct{ backend }

func startVP9(req encoderctl.Request) (sizing.Backend, error) {
	b, err := start(libvpx.VP9, speedsVP9, req)
	return &vp9Backend{b}, err
}

func (b *vp9Backend) Encode(req encoderctl.Request, pass sizing.Pass) (encoderctl.Frame, error) {
	quantizer := sizing.FinestQIndexQuantizer + pass.Level
	return b.encode(req, pass, libvpx.Params{MinQuantizer: quantizer, MaxQuantizer: quantizer})
}
