package media

import (
	"image"
	"image/color"
	"math"

	"github.com/brisk-rtc/brisk/internal/video/yuv"
)

// In video range, luma runs from 16 to 235.
const black, lumaSpan = 16, 219

// rgb is a colour whose components run from 0 to 255.
type rgb [3]float64

func (c rgb) mix(other rgb, share float64) rgb {
	share = min(max(share, 0), 1)
	for i := range c {
		c[i] += (other[i] - c[i]) * share
	}
	return c
}

func (c rgb) set(pic *image.YCbCr, x, y int) {
	luma, cb, cr := color.RGBToYCbCr(uint8(c[0]), uint8(c[1]), uint8(c[2]))
	pic.Y[pic.YOffset(x, y)] = byte(black + int(luma)*lumaSpan/255)
	pic.Cb[pic.COffset(x, y)], pic.Cr[pic.COffset(x, y)] = cb, cr
}

func paintSky() *image.YCbCr {
	const sunX, sunY, sunRadius, glowRadius = 860, 170, 38, 150
	zenith, horizon, cloud, sun := rgb{44, 76, 148}, rgb{255, 176, 112}, rgb{255, 206, 190}, rgb{255, 246, 214}
	sky := yuv.New(sceneWidth, shore)
	for y := range shore {
		for x := range sceneWidth {
			c := zenith.mix(horizon, float64(y)/300)
			c = c.mix(cloud, 2*fractal(x, 5*y, 320, sceneWidth, 4)-1)
			beyond := math.Hypot(float64(x-sunX), float64(y-sunY)) - sunRadius
			c.mix(sun, max(1-beyond/3, 0.6*glowRadius/(glowRadius+4*max(beyond, 0)))).set(sky, x, y)
		}
	}
	return sky
}

// ridge describes a line of hills. Lengths are in pixels.
type ridge struct {
	speed, height, relief, treeHeight int
	shade, light, mist                rgb
}

// ridges runs from far to near.
var ridges = []ridge{
	{2, 340, 260, 0, rgb{70, 66, 120}, rgb{214, 160, 168}, rgb{232, 168, 146}},
	{4, 200, 150, 14, rgb{36, 58, 86}, rgb{98, 116, 128}, rgb{150, 128, 142}},
	{6, 130, 90, 44, rgb{8, 26, 30}, rgb{70, 104, 56}, rgb{26, 46, 48}},
}

func (r ridge) paint() layer {
	period := r.speed * sceneFrames
	l := layer{yuv.New(period+sceneWidth, r.height), yuv.New(period+sceneWidth, r.height), r.speed}
	for x := range period + sceneWidth {
		crest := r.treeHeight + int(float64(r.relief)*fractal(x, 1000*r.speed, 320, period, 6)) - r.tree(x%period)
		for y := crest; y < r.height; y++ {
			c := r.shade.mix(r.light, 1.8*fractal(x+y/2, y, 32, period, 3)-0.5)
			c.mix(r.mist, float64(y*y)/float64(r.height*r.height)).set(l.paint, x, y)
			l.mask.Y[l.mask.YOffset(x, y)] = 0xff
			l.mask.Cb[l.mask.COffset(x, y)], l.mask.Cr[l.mask.COffset(x, y)] = 0xff, 0xff
		}
	}
	return l
}

// tree returns how far a row of conifers rises above the ground at x.
func (r ridge) tree(x int) int {
	spacing := 4 * r.speed
	height := r.treeHeight * (40 + int(hash(x/spacing, r.speed)%61)) / 100
	fromTrunk := max(x%spacing-spacing/2, spacing/2-x%spacing)
	return height - 2*height*fromTrunk/spacing
}

// fractal returns smooth noise from 0 to 1 whose largest features are cell wide. It repeats in x
// after period, if cell divides that.
func fractal(x, y, cell, period, octaves int) float64 {
	var sum, total float64
	for weight := 1.0; octaves > 0; octaves, cell, weight = octaves-1, cell/2, weight*0.55 {
		ease := func(n int) float64 {
			t := float64(n%cell) / float64(cell)
			return t * t * (3 - 2*t)
		}
		left, across := x%period/cell, ease(x%period)
		edge := func(row int) float64 {
			return float64(hash(left, row))*(1-across) + float64(hash((left+1)%(period/cell), row))*across
		}
		top, bottom := edge(y/cell), edge(y/cell+1)
		sum += weight * (top + (bottom-top)*ease(y)) / math.MaxUint32
		total += weight
	}
	return sum / total
}

// hash scatters a pair of integers over 32 bits.
func hash(a, b int) uint32 {
	const golden = 0x9e3779b97f4a7c15
	h := (uint64(a)<<32 + uint64(b) + 1) * golden
	h = (h ^ h>>29) * golden
	return uint32((h ^ h>>32) * golden >> 32)
}
