package ratelimit

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// The brake is for a sudden loss of most of a frame or more, on a path that had none such for calmBefore.
	leastToBrake = 8 * congestion.MaxPacket
	lossToBrake  = 0.6
	calmBefore   = 15 * time.Second
	// brakeMargin keeps the braked rate above any that fits, so that the episode goes on,
	// and soon fails if there is no policer. slowestBrake does the same for one that delivered little.
	brakeMargin  = 1.25
	slowestBrake = 500 * congestion.Kbps
	longestBrake = 750 * time.Millisecond

	// A storm is stormSize of resends within stormSpan.
	stormSize = 12 * congestion.MaxPacket
	stormSpan = 60 * time.Millisecond
	// stormRate is the fastest of the usual plans. It holds until reports tell more.
	stormRate = 2 * congestion.Mbps
)

// brake slows a sender for a moment, while the detector makes up its mind. When a sender at 12 Mbps
// empties a bucket, each report that it waits for costs more than half a second of a 1 Mbps plan.
//
// Receivers ask for resends at once but report in batches, so a storm of resends is the first sign.
type brake struct {
	// resent counts from the resend at resentAt.
	resent   congestion.Bytes
	resentAt time.Time
	// lostBy is when the packets that the last storm answers had all been sent.
	lostBy time.Time
	rtt    time.Duration

	// alarmAt is the last storm or heavy loss. One that ends a calm lets the brake act until armedUntil.
	alarmAt, armedUntil time.Time
}

func (b *brake) onSent(p congestion.Packet) {
	if p.Kind != congestion.Resend {
		return
	}
	if p.SentAt.Sub(b.resentAt) > stormSpan {
		b.resent, b.resentAt = 0, p.SentAt
	}
	if b.resent += p.Size; b.resent >= stormSize {
		b.resent, b.lostBy = 0, p.SentAt.Add(-b.rtt)
		b.alarm(p.SentAt)
	}
}

func (b *brake) onFeedback(fb congestion.Feedback, d *Detector) {
	b.rtt = fb.Path.RTT.Min
	switch {
	case d.bucket.known():
		b.alarmAt = time.Time{} // That alarm was no false one.
	case len(fb.Lost) > 0 && d.episode.heavy():
		b.alarm(fb.At)
	}
}

func (b *brake) alarm(now time.Time) {
	if now.Sub(b.alarmAt) > calmBefore {
		b.armedUntil = now.Add(longestBrake)
	}
	b.alarmAt = now
}

// rate returns the rate to keep to, or zero.
func (b *brake) rate(now time.Time, d *Detector) congestion.Rate {
	switch e := &d.episode; {
	case now.After(b.armedUntil):
		return 0
	case e.heavy() && e.turns > 0 && e.span > 2*jitter:
		return max(e.high.Scale(brakeMargin), slowestBrake)
	case e.heavy() || d.newest.Before(b.lostBy):
		return stormRate
	}
	return 0
}

func (e *episode) heavy() bool { return e.dropped >= leastToBrake && e.loss() >= lossToBrake }
