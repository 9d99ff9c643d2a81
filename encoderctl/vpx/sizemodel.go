package vpx

import (
	"math"
	"sort"
	"sync"
)

// A frame's size is close to linear in the number of coefficients that survive quantization.
// The constants here are a least-squares fit to what libvpx made of camera clips and the built-in
// scene, at sizes from 320x180 to 1280x720.
const (
	// A coefficient survives if it is over deadZone steps. edge is how sharp that limit is.
	deadZone = 0.55
	edge     = 16
)

// prices turn a survey into a size.
type prices struct {
	coefficientBits float64
	// refreshShare is the weight of the refreshed macroblocks.
	refreshShare float64
	// A macroblock costs blockBits, and freshBits more if it is like nothing in the reference.
	blockBits, freshBits float64
	headerBytes          float64
}

var (
	interPrices = prices{coefficientBits: 3.5, refreshShare: 0.09, blockBits: 1.9, freshBits: 14, headerBytes: 20}
	keyPrices   = prices{coefficientBits: 4.1, blockBits: 11, headerBytes: 30}
)

// survival holds, for each quantizer, the share of each bin's coefficients that survive it.
var survival = sync.OnceValue(func() *[len(steps)][bins]float64 {
	var shares [len(steps)][bins]float64
	for quantizer, step := range steps {
		for bin := range bins {
			odds := math.Pow(magnitude(bin)/2/step/deadZone, edge)
			shares[quantizer][bin] = odds / (1 + odds)
		}
	}
	return &shares
})

// learningRate is the share of a frame's error that corrects the next prediction.
const learningRate = 0.5

// maxCorrection bounds the correction either way, so that a blank picture teaches nothing lasting.
const maxCorrection = 3

// sizeModel predicts a frame's size in bytes from its survey.
type sizeModel struct {
	prices
	// correction is how much larger than the prices say recent frames have been.
	correction float64
}

func (m sizeModel) predict(s *survey, level int) float64 {
	plain, refreshed := &survival()[levels[level].quantizer], &survival()[levels[level].refresh]
	bits := m.freshBits * float64(s.fresh)
	for bin, count := range s.coefficients {
		bits += m.coefficientBits * float64(count) * (plain[bin] + m.refreshShare*refreshed[bin])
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
