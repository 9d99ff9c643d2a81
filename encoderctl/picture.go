package encoderctl

import (
	"image"
	"image/draw"
)

// copyPicture returns src in 4:2:0 with its corner at the origin, reusing dst if that has the size.
func copyPicture(dst *image.YCbCr, src image.Image) *image.YCbCr {
	bounds := src.Bounds()
	if rect := (image.Rectangle{Max: bounds.Size()}); dst == nil || dst.Rect != rect {
		dst = image.NewYCbCr(rect, image.YCbCrSubsampleRatio420)
	}
	if planar, ok := src.(*image.YCbCr); ok {
		copyPlanes(dst, planar)
	} else {
		convertColours(dst, src)
	}
	return dst
}

func copyPlanes(dst, src *image.YCbCr) {
	corner, width := src.Rect.Min, dst.Rect.Dx()
	sameChroma := src.SubsampleRatio == image.YCbCrSubsampleRatio420 && corner.X%2 == 0
	for y := range dst.Rect.Dy() {
		copy(dst.Y[y*dst.YStride:][:width], src.Y[src.YOffset(corner.X, corner.Y+y):])
		if y%2 != 0 {
			continue
		}
		cb, cr := dst.Cb[y/2*dst.CStride:][:(width+1)/2], dst.Cr[y/2*dst.CStride:][:(width+1)/2]
		if sameChroma {
			from := src.COffset(corner.X, corner.Y+y)
			copy(cb, src.Cb[from:])
			copy(cr, src.Cr[from:])
			continue
		}
		for x := range cb {
			from := src.COffset(corner.X+2*x, corner.Y+y)
			cb[x], cr[x] = src.Cb[from], src.Cr[from]
		}
	}
}

// convertColours uses BT.601 in video range, which decoders assume. Package color has only JPEG's full range.
func convertColours(dst *image.YCbCr, src image.Image) {
	bounds := src.Bounds()
	rgba, ok := src.(*image.RGBA)
	if !ok {
		rgba = image.NewRGBA(bounds)
		draw.Draw(rgba, bounds, src, bounds.Min, draw.Src)
	}
	width, height := bounds.Dx(), bounds.Dy()
	row := func(y int) []byte { return rgba.Pix[rgba.PixOffset(bounds.Min.X, bounds.Min.Y+y):][:4*width] }
	for y := range height {
		pixels, luma := row(y), dst.Y[y*dst.YStride:][:width]
		for x := range luma {
			luma[x] = uint8((66*int(pixels[4*x])+129*int(pixels[4*x+1])+25*int(pixels[4*x+2])+128)>>8 + 16)
		}
	}
	// Each chroma sample is the mean of four pixels, or thin coloured lines would come and go.
	for y := 0; y < height; y += 2 {
		upper, lower := row(y), row(min(y+1, height-1))
		for x := 0; x < width; x += 2 {
			left, right := 4*x, 4*min(x+1, width-1)
			sum := func(channel int) int {
				return int(upper[left+channel]) + int(upper[right+channel]) + int(lower[left+channel]) + int(lower[right+channel])
			}
			r, g, b, to := sum(0), sum(1), sum(2), y/2*dst.CStride+x/2
			dst.Cb[to] = uint8((-38*r-74*g+112*b+512)>>10 + 128)
			dst.Cr[to] = uint8((112*r-94*g-18*b+512)>>10 + 128)
		}
	}
}
