package filter

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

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
