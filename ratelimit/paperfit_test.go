package ratelimit

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/brisk-rtc/brisk/congestion"
)

func TestFitSpreadsItsCandidatesAsInEquation35(t *testing.T) {
	fit := approximation{candidates: make([]candidate, 4)}
	fit.reset(burst{Bytes: 1000 * congestion.KB, Span: time.Second}, 0.6)
	const kb, kbps = congestion.KB, congestion.Kbps
	want := []candidate{{0, 8000 * kbps}, {600 * kb, 3200 * kbps}, {800 * kb, 1600 * kbps}, {1000 * kb, 0}}
	assert.Equal(t, want, fit.candidates)
}

// Theorems 1 and 2 find the candidate with the least area under its line (equation 5) without computing one.
func TestFitChoosesTheLeastArea(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		fit := approximation{candidates: make([]candidate, 9)}
		delivered, elapsed := 500*congestion.KB, 300*time.Millisecond
		fit.reset(burst{Bytes: delivered, Span: elapsed}, 0.6)
		for _, gap := range rapid.SliceOfN(rapid.IntRange(5, 200), 1, 100).Draw(t, "gaps") {
			delivered, elapsed = delivered+congestion.MaxPacket, elapsed+time.Duration(gap)*time.Millisecond
			best := fit.add(delivered, elapsed)
			height := func(c candidate) congestion.Bytes { return c.bucket + c.rate.Over(elapsed/2) }
			for _, other := range fit.candidates {
				require.LessOrEqual(t, height(best), height(other)+1)
			}
		}
	})
}

func TestFitExtendsItsRangeAfterAnEarlyTrigger(t *testing.T) {
	fit := approximation{candidates: make([]candidate, 9)}
	delivered, elapsed := 300*congestion.KB, 150*time.Millisecond
	fit.reset(burst{Bytes: delivered, Span: elapsed}, 0.6)
	var best candidate
	for elapsed < 10*time.Second {
		elapsed += 5 * time.Millisecond
		delivered = min(delivered+10*congestion.KB, 380*congestion.KB+congestion.Mbps.Over(elapsed))
		best = fit.add(delivered, elapsed)
	}
	assert.InDelta(t, float64(380*congestion.KB), float64(best.bucket), float64(fit.step))
	assert.InEpsilon(t, 1, best.rate.Mbps(), 0.05)
}
