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

// Video range starts at 16, and spans these many values.
const lumaSpan, chromaSpan = 219, 224

// compress maps full-range samples to video range.
func compress(samples []byte, span uint32) {
	for i, v := range samples {
		samples[i] = byte(16 + (uint32(v)*span+127)/255)
	}
}
