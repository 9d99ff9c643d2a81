package ratelimit

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// The brake is for a sudden loss of most of a frame or more, on a path that has had hardly any other.
	leastToBrake        = 8 * congestion.MaxPacket
	lossToBrake         = 0.6
	mostFailuresToBrake = 1.5
	// brakeMargin keeps the braked rate above any that fits, so that the episode goes on,
	// and soon fails if there is no policer. slowestBrake does the same for one that delivered nothing.
	brakeMargin  = 1.25
	slowestBrake = 500 * congestion.Kbps
	longestBrake = 500 * time.Millisecond

	// stormSize is the resends, with no report of a loss in between, that make a storm.
	stormSize = 12 * congestion.MaxPacket
	// stormRate is the fastest of the usual plans. It holds until a report tells more, or for longestStorm.
	stormRate    = 2 * congestion.Mbps
	longestStorm = 120 * time.Millisecond
)

// brake slows a sender for a moment, while the detector makes up its mind. When a sender at 12 Mbps
// empties a bucket, each report that it waits for costs more than half a second of a 1 Mbps plan.
//
// Receivers ask for resends at once but report in batches, so a storm of resends is the first sign.
type brake struct {
	// resent counts from the resend at resentAt.
	resent   congestion.Bytes
	resentAt time.Time
}

func (b *brake) onSent(p congestion.Packet) {
	if p.Kind != congestion.Resend {
		return
	}
	if b.resent == 0 || p.SentAt.Sub(b.resentAt) > longestBrake {
		b.resent, b.resentAt = 0, p.SentAt
	}
	b.resent += p.Size
}

func (b *brake) onFeedback(fb congestion.Feedback) {
	if len(fb.Lost) > 0 {
		b.resent = 0
	}
}

// rate returns the rate to keep to, or zero.
func (b *brake) rate(now time.Time, d *Detector) congestion.Rate {
	if d.recentFailures(now) >= mostFailuresToBrake {
		return 0
	}
	if e := &d.episode; e.dropped >= leastToBrake && e.loss() >= lossToBrake && now.Sub(e.start) <= longestBrake {
		switch {
		case e.span <= jitter:
			return stormRate
		case e.turns == 0 || !e.overflowsQueue(d.burstSize()):
			return max(e.high.Scale(brakeMargin), slowestBrake)
		}
	}
	if b.resent >= stormSize && now.Sub(b.resentAt) <= longestStorm {
		return stormRate
	}
	return 0
}
