package vpx

import (
	"math"
	"sort"
	"sync"
)

// prices turn a survey into a size. They are a least-squares fit to what libvpx made of camera
// clips and the built-in scene, at sizes from 320x180 to 1280x720.
type prices struct {
	// A coefficient is coded once it is about deadZone steps large; edge is how sharp that limit is.
	deadZone, edge float64
	// It then costs coefficientBits, and doublingBits more each time it doubles.
	coefficientBits, doublingBits float64
	// refreshShare is the weight of the refreshed macroblocks.
	refreshShare float64
	// A macroblock costs blockBits, and more if it moves or is like nothing in the reference.
	blockBits, motionBits, freshBits float64
	headerBytes                      float64
}

var (
	interPrices = sync.OnceValue(prices{
		deadZone: 0.63, edge: 16, coefficientBits: 4.2, doublingBits: 0.3, refreshShare: 0.06,
		blockBits: 1.9, motionBits: 0.4, freshBits: 9, headerBytes: 60,
	}.tabulate)
	keyPrices = sync.OnceValue(prices{
		deadZone: 0.66, edge: 4, coefficientBits: 3, doublingBits: 1.1, blockBits: 12, headerBytes: 30,
	}.tabulate)
)

// priceList is prices with the bits of a coefficient worked out for each level and bin.
type priceList struct {
	prices
	bits [][bins]float64
}

func (p prices) tabulate() *priceList {
	cost := func(bin, quantizer int) float64 {
		size := magnitude(bin) / 2 / steps[quantizer]
		odds := math.Pow(size/p.deadZone, p.edge)
		return odds / (1 + odds) * (p.coefficientBits + p.doublingBits*math.Log2(1+size))
	}
	list := &priceList{p, make([][bins]float64, len(levels))}
	for i, l := range levels {
		for bin := range bins {
			list.bits[i][bin] = cost(bin, l.quantizer) + p.refreshShare*cost(bin, l.refresh)
		}
	}
	return list
}

// learningRate is the share of a frame's error that corrects the next prediction.
const learningRate = 0.45

// maxCorrection bounds the correction either way, so that a blank picture teaches nothing lasting.
const maxCorrection = 3

// sizeModel predicts a frame's size in bytes from its survey.
type sizeModel struct {
	*priceList
	// correction is how much larger than the prices say recent frames have been.
	correction float64
}

func (m sizeModel) predict(s *survey, level int) float64 {
	bits := m.freshBits * float64(s.fresh)
	for bin := 1; bin < bins; bin++ {
		bits += m.bits[level][bin]*float64(s.coefficients[bin]) + m.motionBits*float64(s.motionGains[bin])
	}
	perBlock := m.blockBits + bits/float64(max(len(s.sites), 1))
	return m.correction * (m.headerBytes + perBlock*float64(s.blocks)/8)
}

// choose returns the level whose size is nearest to aim.
func (m sizeModel) choose(s *survey, aim float64) int {
	return sort.Search(len(levels)-1, func(level int) bool {
		return m.predict(s, level)+m.predict(s, level+1) <= 2*aim
	})
}

// learn takes the ratio of a frame's size to its prediction. Averaging ratios, not their
// logarithms, is what makes the mean size meet the mean target.
func (m *sizeModel) learn(ratio float64) {
	m.correction = min(max(m.correction*(1+learningRate*(min(ratio, 2)-1)), 1.0/maxCorrection), maxCorrection)
}
