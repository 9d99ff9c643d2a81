package score

import (
	"math"
	"slices"
	"time"
)

// Distribution is a list of times in rising order. Every figure of an empty one is zero.
type Distribution []time.Duration

// Percentile returns the least time that p percent of the list do not exceed: the nearest rank, never an interpolation.
func (d Distribution) Percentile(p float64) time.Duration {
	if len(d) == 0 {
		return 0
	}
	rank := int(math.Ceil(p * float64(len(d)) / 100))
	return d[min(max(rank, 1), len(d))-1]
}

// Over returns the share of times above limit.
func (d Distribution) Over(limit time.Duration) float64 {
	within, _ := slices.BinarySearch(d, limit+1)
	return share(len(d)-within, len(d))
}

// Mean returns the arithmetic mean.
func (d Distribution) Mean() time.Duration {
	var sum time.Duration
	for _, t := range d {
		sum += t
	}
	return sum / time.Duration(max(len(d), 1))
}
