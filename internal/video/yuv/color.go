package yuv

import "image"

// Every picture that reaches an encoder has the BT.601 matrix and video range, because VP8 can signal no other.
// These code points of ITU-T H.273 say so in the codecs that can. The primaries and the transfer
// function are those of BT.709, which cameras and screens share, and which no conversion here changes.
const (
	ColorPrimaries          = 1
	TransferCharacteristics = 1
	MatrixCoefficients      = 6
)

// FullRange is a picture whose samples run from 0 to 255, as JPEG's do.
type FullRange struct{ *image.YCbCr }

var videoLuma, videoChroma = newRangeTable(219), newRangeTable(224)

// CompressLuma maps full-range samples to video range, from 16 to 235.
func CompressLuma(samples []byte) { videoLuma.apply(samples) }

// CompressChroma maps full-range samples to video range, from 16 to 240.
func CompressChroma(samples []byte) { videoChroma.apply(samples) }

type rangeTable [256]byte

func newRangeTable(span int) *rangeTable {
	const black = 16
	var table rangeTable
	for v := range table {
		table[v] = byte(black + (v*span+127)/255)
	}
	return &table
}

func (t *rangeTable) apply(samples []byte) {
	for i, v := range samples {
		samples[i] = t[v]
	}
}
