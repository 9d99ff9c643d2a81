package encoderctl

import (
	"image"

	"github.com/brisk-rtc/brisk/internal/video/yuv"
)

// FullRange tells WriteFrame that a picture's samples run from 0 to 255, as those of a decoded JPEG do. An
// *image.YCbCr is otherwise taken to be in video range, from 16 to 235, and would lose its shadows and highlights.
//
// It copies nothing. Other kinds of image always have the full range, and are returned as they are.
func FullRange(picture image.Image) image.Image {
	if planar, ok := picture.(*image.YCbCr); ok {
		return yuv.FullRange{YCbCr: planar}
	}
	return picture
}
