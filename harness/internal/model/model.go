// Package model stands in for the VP8 encoder where a run must be quick. It makes frames of
// about the sizes that libvpx would, with no pixels and no cgo.
package model

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"github.com/brisk-rtc/brisk/encoderctl"
)

// New returns a model encoder. The same seed and requests give the same frames.
// It ignores each request's Picture, which may be nil.
func New(seed uint64) encoderctl.Encoder { return &encoder{random: rand.New(rand.NewPCG(seed, 0))} }

type encoder struct {
	random        *rand.Rand
	width, height int
	data          []byte
}

func (*encoder) MimeType() string { return "video/VP8" }

func (*encoder) Close() error { return nil }

func (e *encoder) Encode(req encoderctl.Request) (encoderctl.Frame, error) {
	key := req.Keyframe || req.Width != e.width || req.Height != e.height
	e.width, e.height = req.Width, req.Height
	size := float64(req.Bitrate.Over(req.Interval)) * math.Exp(0.12*e.random.NormFloat64())
	floor := float64(req.Width*req.Height) / 1000
	if key {
		size, floor = 3*size, 8*floor
	}
	if req.MaxSize > 0 {
		size = min(size, float64(req.MaxSize))
	}
	n := int(max(size, floor, 30))
	if n > len(e.data) {
		e.data = make([]byte, 2*n)
	}
	clear(e.data[:10])
	e.data[0] = 0x11
	if key {
		copy(e.data, []byte{0x10, 0, 0, 0x9d, 0x01, 0x2a})
		binary.LittleEndian.PutUint16(e.data[6:], uint16(req.Width))
		binary.LittleEndian.PutUint16(e.data[8:], uint16(req.Height))
	}
	return encoderctl.Frame{Data: e.data[:n], Keyframe: key}, nil
}
