// Package filter has the small estimators that the core shares: exponential decay, rate meters and frame intervals.
package filter

import (
	"math"
	"time"
)

// seriesUpTo is where the series below is still right to nine digits.
const seriesUpTo = 1.0 / 16

// Decay returns exp(-elapsed/memory): the weight that something has left after a time.
func Decay(elapsed, memory time.Duration) float64 {
	x := float64(elapsed) / float64(memory)
	if x < 0 || x > seriesUpTo {
		return math.Exp(-x)
	}
	return 1 - x*(1-x*(1.0/2-x*(1.0/6-x*(1.0/24-x*(1.0/120)))))
}
