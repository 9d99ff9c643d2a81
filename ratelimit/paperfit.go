package ratelimit

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// candidate is one guess at a policer: a bucket size (b) and the lowest rate (r) that fits with it.
type candidate struct {
	bucket congestion.Bytes
	rate   congestion.Rate
}

// admit raises the rate until delivered bytes fit in the elapsed time (equations 9 and 10).
func (c *candidate) admit(delivered congestion.Bytes, elapsed time.Duration) {
	c.rate = max(c.rate, (delivered - c.bucket).Per(elapsed))
}

// beats reports whether c fits better than the next larger candidate (theorem 1):
// whether their lines cross in the second half of the transfer or later.
func (c candidate) beats(larger candidate, elapsed time.Duration) bool {
	return (c.rate - larger.rate).Over(elapsed) < 2*(larger.bucket-c.bucket)
}

// approximation is the fit by successive approximation of section 4.2.
type approximation struct {
	candidates []candidate // by rising bucket size
	step       congestion.Bytes
}

// reset spaces the candidates evenly up to what was delivered before the loss (equations 35 and 36).
// A bucket below 1-θ of that could not pass the test for an abrupt fall, so only zero stands for them.
func (f *approximation) reset(beforeLoss burst, fall float64) {
	lowest := beforeLoss.Bytes.Scale(1 - fall)
	f.step = max(1, (beforeLoss.Bytes-lowest)/congestion.Bytes(len(f.candidates)-1))
	for j := range f.candidates {
		f.candidates[j] = candidate{}
		if j > 0 {
			f.candidates[j].bucket = lowest + congestion.Bytes(j)*f.step
		}
		f.candidates[j].admit(beforeLoss.Bytes, beforeLoss.Span)
	}
}

// add takes the transfer's progress, and returns the best fit.
func (f *approximation) add(delivered congestion.Bytes, elapsed time.Duration) candidate {
	for j := range f.candidates {
		f.candidates[j].admit(delivered, elapsed)
	}
	top := len(f.candidates) - 1
	// Range compensation: while the largest bucket fits best, try a larger one.
	// It ends, at the latest, with two buckets that hold the whole transfer.
	for !f.candidates[top-1].beats(f.candidates[top], elapsed) {
		copy(f.candidates, f.candidates[1:])
		f.candidates[top] = candidate{bucket: f.candidates[top].bucket + f.step}
		f.candidates[top].admit(delivered, elapsed)
	}
	// By theorem 2, the first candidate that its smaller neighbour does not beat is the best.
	best := top - 1
	for best > 0 && f.candidates[best-1].beats(f.candidates[best], elapsed) {
		best--
	}
	return f.candidates[best]
}
