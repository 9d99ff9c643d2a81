// Package filter has the small estimators that the core shares: exponential decay, rate meters and frame intervals.
package filter

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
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

// RateWindow spans many frames and audio packets, and is short enough to notice a stream that stops.
const RateWindow = 500 * time.Millisecond

// RateMeter measures a recent rate. The zero value is ready to use.
type RateMeter struct {
	recent float64
	at     time.Time
}

// Add counts bytes. A time before the last, as from another connection's clock reading, counts as the last.
func (m *RateMeter) Add(now time.Time, size congestion.Bytes) {
	m.recent = m.Recent(now) + float64(size)
	if now.After(m.at) {
		m.at = now
	}
}

// Recent returns the bytes that are still remembered.
func (m *RateMeter) Recent(now time.Time) float64 {
	if m.at.IsZero() {
		return 0
	}
	return m.recent * Decay(max(now.Sub(m.at), 0), RateWindow)
}

// Rate returns the rate over about the last [RateWindow].
func (m *RateMeter) Rate(now time.Time) congestion.Rate {
	return congestion.Bytes(m.Recent(now)).Per(RateWindow)
}

// AckedSize returns the size of some acked packets.
func AckedSize(acks []congestion.Ack) (total congestion.Bytes) {
	for i := range acks {
		total += acks[i].Size
	}
	return total
}
