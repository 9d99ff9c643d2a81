package yuv

import (
	"encoding/binary"
	"slices"
)

// Go does not vectorise loops, so the resampler packs eight samples in a word and filters them
// together, as two sets of four 16-bit lanes. That suits a vertical filter. For the horizontal
// one, it turns each band of eight rows on its side.
const (
	band     = 8
	laneOne  = 0x0001_0001_0001_0001
	laneByte = 0xff * laneOne
	// laneBias lifts a lane by 256, so that undershoot never borrows from the next, and rounds it.
	laneBias = (256<<weightBits + 1<<(weightBits-1)) * laneOne
)

// Resampler changes the size of planes. It allocates only when the sizes change.
// The zero value is ready to use.
type Resampler struct {
	across, down kernel
	columns      []uint64 // a band after the vertical filter, one word for each column
	even, odd    []uint64
	padded       []byte
}

// Resample fills dst with src, scaled to fit.
func (r *Resampler) Resample(dst, src Plane) {
	r.across.prepare(src.Width, dst.Width)
	r.down.prepare(src.Height, dst.Height)
	words := (src.Width + band - 1) / band
	r.columns = resized(r.columns, words*band)
	r.even, r.odd = resized(r.even, words), resized(r.odd, words)
	r.padded = resized(r.padded, words*band)
	for top := 0; top < dst.Height; top += band {
		rows := min(band, dst.Height-top)
		for row := range rows {
			r.filterDown(src, r.down.spans[top+row], row)
		}
		for i := range words {
			transpose((*[band]uint64)(r.columns[i*band:]))
		}
		r.filterAcross(dst.Below(top), rows)
	}
}

// filterDown makes one row of the band.
func (r *Resampler) filterDown(src Plane, taps []tap, row int) {
	even, odd := r.even, r.odd[:len(r.even)]
	clear(even)
	clear(odd)
	for _, t := range taps {
		line := src.Row(int(t.index))
		if len(line)%band != 0 {
			copy(r.padded, line)
			line = r.padded
		}
		accumulate(even, odd, line, uint64(t.weight))
	}
	for i := range even {
		r.columns[i*band+row] = clamp(even[i]) | clamp(odd[i])<<8
	}
}

// accumulate is kept out of line, where its loop has the registers to itself.
//
//go:noinline
func accumulate(even, odd []uint64, line []byte, weight uint64) {
	odd = odd[:len(even)]
	for i := range even {
		word := binary.LittleEndian.Uint64(line[i*band : i*band+band : i*band+band])
		even[i] += (word & laneByte) * weight
		odd[i] += (word >> 8 & laneByte) * weight
	}
}

// filterAcross writes the band to the first rows of dst.
func (r *Resampler) filterAcross(dst Plane, rows int) {
	var block [band]uint64
	for left := 0; left < dst.Width; left += band {
		width := min(band, dst.Width-left)
		combine(&block, r.columns, r.across.spans[left:left+width])
		transpose(&block)
		for y, word := range block[:rows] {
			out := dst.Pix[y*dst.Stride+left:]
			if width == band {
				binary.LittleEndian.PutUint64(out, word)
				continue
			}
			for x := range width {
				out[x] = byte(word >> (8 * x))
			}
		}
	}
}

func combine(block *[band]uint64, columns []uint64, spans [][]tap) {
	for x, taps := range spans {
		var even, odd uint64
		for _, t := range taps {
			word := columns[t.index]
			even += (word & laneByte) * uint64(t.weight)
			odd += (word >> 8 & laneByte) * uint64(t.weight)
		}
		block[x] = clamp(even) | clamp(odd)<<8
	}
}

// clamp turns four weighted sums into samples. After the bias, bit 8 of a lane says that it is
// in range, and bit 9 that it is over.
func clamp(sums uint64) uint64 {
	v := (sums + laneBias) >> weightBits
	return v&((v>>8&laneOne)*0xff) | (v>>9&laneOne)*0xff
}

// transpose mirrors an 8×8 block of bytes about its diagonal.
func transpose(m *[band]uint64) {
	const halves, quarters = 0x0000_0000_ffff_ffff, 0x0000_ffff_0000_ffff
	a, e := exchange(m[0], m[4], 32, halves)
	b, f := exchange(m[1], m[5], 32, halves)
	c, g := exchange(m[2], m[6], 32, halves)
	d, h := exchange(m[3], m[7], 32, halves)
	a, c = exchange(a, c, 16, quarters)
	b, d = exchange(b, d, 16, quarters)
	e, g = exchange(e, g, 16, quarters)
	f, h = exchange(f, h, 16, quarters)
	m[0], m[1] = exchange(a, b, 8, laneByte)
	m[2], m[3] = exchange(c, d, 8, laneByte)
	m[4], m[5] = exchange(e, f, 8, laneByte)
	m[6], m[7] = exchange(g, h, 8, laneByte)
}

// exchange swaps the bits of b under mask with those of a under mask<<shift.
func exchange(a, b uint64, shift uint, mask uint64) (uint64, uint64) {
	diff := (a>>shift ^ b) & mask
	return a ^ diff<<shift, b ^ diff
}

func resized[T byte | uint64](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
