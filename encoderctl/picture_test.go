package encoderctl_test

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/internal/video/yuv"
)

func TestAFullRangeJPEGHasTheColoursOfItsSource(t *testing.T) {
	bounds := image.Rect(0, 0, 17, 9)
	for _, colour := range []color.RGBA{{5, 5, 5, 255}, {250, 250, 250, 255}, {255, 0, 0, 255}, {32, 192, 64, 255}} {
		for _, source := range []draw.Image{image.NewRGBA(bounds), image.NewGray(bounds)} {
			draw.Draw(source, bounds, image.NewUniform(colour), image.Point{}, draw.Src)
			var file bytes.Buffer
			require.NoError(t, jpeg.Encode(&file, source, &jpeg.Options{Quality: 100}))
			decoded, err := jpeg.Decode(&file)
			require.NoError(t, err)

			picture := encoderctl.FullRange(decoded)
			require.NoError(t, yuv.Check(picture))
			want, got := yuv.Copy(nil, source).YCbCrAt(16, 8), yuv.Copy(nil, picture).YCbCrAt(16, 8)
			require.InDeltaSlice(t, []byte{want.Y, want.Cb, want.Cr}, []byte{got.Y, got.Cb, got.Cr}, 1)
		}
	}
}

func TestABrokenFullRangePictureIsRefused(t *testing.T) {
	short := yuv.New(16, 16)
	short.Y = short.Y[:100]
	require.ErrorContains(t, yuv.Check(encoderctl.FullRange(short)), "too short")
	require.ErrorContains(t, yuv.Check(encoderctl.FullRange((*image.YCbCr)(nil))), "empty")
}
