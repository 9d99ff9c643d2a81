// Package limit holds any controller to the peer's bandwidth limits and to the circuit breakers of RFC 8083.
package limit

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

const (
	// maxBurst lets a frame leave as a train, which the controller needs to measure the link, before a limit paces it.
	maxBurst = 100 * time.Millisecond
	// maxDebt bounds how long one large packet at a very low limit is held against the packets after it.
	maxDebt = time.Second
)

// Limits is the limits of one connection. The zero value has none.
type Limits struct {
	// Negotiated is the limit in the peer's SDP, or zero.
	Negotiated congestion.Rate
	REMB       REMB
	Breaker    Breaker

	// rate is the limit in force, and freeAt is when a link of that rate would have sent everything so far.
	rate   congestion.Rate
	freeAt time.Time
}

// PeerCap returns the lower of the peer's limits, or zero if it has none.
func (l *Limits) PeerCap(now time.Time) congestion.Rate { return lower(l.Negotiated, l.REMB.Cap(now)) }

// OnSent takes each packet that leaves.
func (l *Limits) OnSent(p congestion.Packet) {
	l.Breaker.onSent(p)
	if l.rate > 0 && p.Kind != congestion.Audio {
		l.freeAt = filter.Earliest(filter.Latest(l.freeAt, p.SentAt).Add(l.rate.TimeFor(p.Size)), p.SentAt.Add(maxDebt))
	}
}

// Apply lowers a budget to the limits. It paces a source that ignores its target too, and leaves padding no room
// beyond them.
func (l *Limits) Apply(now time.Time, budget *congestion.Budget) {
	l.rate = lower(l.PeerCap(now), l.Breaker.Cap(now))
	if l.rate == 0 {
		return
	}
	budget.Rate = min(budget.Rate, l.rate)
	if ahead := l.freeAt.Sub(now); ahead > maxBurst {
		budget.Pacing, budget.Padding = min(budget.Pacing, l.rate), congestion.PadNothing
	} else if ahead > 0 && budget.Padding == congestion.PadWindow {
		budget.Padding = congestion.PadNothing
	}
}

// lower returns the tighter of two limits, where zero is no limit.
func lower(a, b congestion.Rate) congestion.Rate {
	if a == 0 || b == 0 {
		return a + b
	}
	return min(a, b)
}
