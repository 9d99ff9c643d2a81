package ratelimit

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// The trial rates double from 125 kbps to 16 Mbps, which spans the plans that operators sell.
const (
	minTrialRate = 125 * congestion.Kbps
	trialRates   = 8
)

// burst is a stretch of deliveries that ends now.
type burst struct {
	Bytes congestion.Bytes
	Span  time.Duration
}

// Excess is the size of the smallest bucket that lets the burst through at the given rate.
func (b burst) Excess(rate congestion.Rate) congestion.Bytes { return b.Bytes - rate.Over(b.Span) }

// bursts remembers, for each trial rate, what was delivered since a bucket of that rate was last full.
// It stands in for the start of the paper's transfer, which a video stream does not have:
// a pause, or any slow spell, counts as a new start exactly when it is long enough to fill the bucket.
type bursts [trialRates]burst

// Add takes the bytes that were delivered since the last call.
func (b *bursts) Add(elapsed time.Duration, delivered congestion.Bytes) {
	refill := float64(minTrialRate) / 8
	for i := range b {
		trial := &b[i]
		trial.Span += elapsed
		if refill*float64(trial.Span) >= float64(trial.Bytes)*float64(time.Second) {
			*trial = burst{}
		}
		trial.Bytes += delivered
		refill *= 2
	}
}

// Deepest returns the burst that took the most from a bucket of the given rate.
func (b *bursts) Deepest(rate congestion.Rate) burst {
	var deepest burst
	for _, trial := range b {
		if trial.Excess(rate) > deepest.Excess(rate) {
			deepest = trial
		}
	}
	return deepest
}
