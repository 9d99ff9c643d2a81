package encoderctl

import (
	"image"
	"image/color"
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
	at := func(x, y int) color.RGBA {
		r, g, b, _ := src.At(x, y).RGBA()
		return color.RGBA{R: uint8(r >> 8), G: uint8(g >> 8), B: uint8(b >> 8)}
	}
	if rgba, ok := src.(*image.RGBA); ok {
		at = rgba.RGBAAt
	}
	corner := src.Bounds().Min
	for y := range dst.Rect.Dy() {
		for x := range dst.Rect.Dx() {
			pixel := at(corner.X+x, corner.Y+y)
			r, g, b := int(pixel.R), int(pixel.G), int(pixel.B)
			dst.Y[y*dst.YStride+x] = uint8((66*r+129*g+25*b+128)>>8 + 16)
			if x%2 == 0 && y%2 == 0 {
				to := dst.COffset(x, y)
				dst.Cb[to] = uint8((-38*r-74*g+112*b+128)>>8 + 128)
				dst.Cr[to] = uint8((112*r-94*g-18*b+128)>>8 + 128)
			}
		}
	}
}
