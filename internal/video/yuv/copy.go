package yuv

import "image"

// Copy returns src in 4:2:0 and video range with its corner at the origin, reusing dst if that has the size.
func Copy(dst *image.YCbCr, src image.Image) *image.YCbCr {
	bounds := src.Bounds()
	if rect := (image.Rectangle{Max: bounds.Size()}); dst == nil || dst.Rect != rect {
		dst = image.NewYCbCr(rect, image.YCbCrSubsampleRatio420)
	}
	switch src := src.(type) {
	case *image.YCbCr:
		copyPlanes(dst, src)
	case FullRange:
		copyPlanes(dst, src.YCbCr)
		compress(dst.Y, lumaSpan)
		compress(dst.Cb, chromaSpan)
		compress(dst.Cr, chromaSpan)
	default:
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
