// Package vpx encodes video with libvpx. It needs cgo: without it the package still builds,
// and its encoders return an error that says so.
//
// The same requests always give the same frames, up to 1280x720. Larger pictures may use threads.
package vpx

import (
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/encoderctl/internal/sizing"
	"github.com/brisk-rtc/brisk/internal/video/libvpx"
)

// VP8 returns a VP8 encoder. It starts on its first picture, and must be closed.
//
// A request with a MaxSize gets a quantizer chosen for that frame alone. One without is left to
// libvpx's constant-bitrate control. A change between the two, or of size, costs a key frame.
func VP8() encoderctl.Encoder { return sizing.New(&vp8) }

// VP9 returns a VP9 encoder, of profile 0 and one layer. It is like [VP8].
func VP9() encoderctl.Encoder { return sizing.New(&vp9) }

// The range of quantizers for libvpx's own rate control is libwebrtc's.
const (
	averageFinest   = 2
	averageCoarsest = 56
)

// speeds are libvpx's cpu-used, for most requests and for those that are fast.
type speeds struct{ normal, fast int }

// backend is what the back ends for VP8 and VP9 have in common.
type backend struct {
	*libvpx.Encoder
	speeds speeds
	manual bool
}

func start(codec libvpx.Codec, speeds speeds, req encoderctl.Request) (backend, error) {
	b := backend{speeds: speeds, manual: req.MaxSize > 0}
	var err error
	b.Encoder, err = libvpx.NewEncoder(libvpx.Config{
		Codec: codec, Width: req.Width, Height: req.Height, Threads: sizing.Threads(req),
		Bitrate: req.Bitrate, Manual: b.manual, Screen: req.Content == encoderctl.Detail,
	})
	return b, err
}

func (b *backend) Accepts(req encoderctl.Request) bool {
	return b.manual == (req.MaxSize > 0)
}

func (b *backend) CanUndo() bool { return true }

// encode completes params, whose quantizers count only if the pass is not automatic.
func (b *backend) encode(req encoderctl.Request, pass sizing.Pass, params libvpx.Params) (encoderctl.Frame, error) {
	params.Bitrate, params.Interval = req.Bitrate, req.Interval
	params.Keyframe, params.Tentative = req.Keyframe, pass.Tentative
	params.Speed = b.speeds.normal
	if req.Fast {
		params.Speed = b.speeds.fast
	}
	if pass.Level == sizing.Automatic {
		params.MinQuantizer, params.MaxQuantizer = averageFinest, averageCoarsest
	}
	data, keyframe, err := b.Encode(req.Picture, params)
	return encoderctl.Frame{Data: data, Keyframe: keyframe}, err
}
