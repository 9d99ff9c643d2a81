package ratelimit

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// Loss is heavy when an episode has dropped at least heavyBytes, and at least heavyShare of its bytes.
	heavyBytes = 8 * congestion.MaxPacket
	heavyShare = 0.6
	// rearmAfter is the time without heavy loss before the next backoff, so that a bursty path seldom gets one.
	rearmAfter = 15 * time.Second
	// backoffMargin keeps the reduced rate above any policer's that fits the losses, so that the detector still gets
	// drops to judge by. minBackoffRate does the same where little was delivered.
	backoffMargin  = 1.25
	minBackoffRate = 500 * congestion.Kbps
	maxBackoff     = 750 * time.Millisecond

	// A retransmission storm is stormSize of resends within stormSpan.
	stormSize = 12 * congestion.MaxPacket
	stormSpan = 60 * time.Millisecond
	// stormRate is the highest rate that operators commonly police to. It applies until a report gives a rate.
	stormRate = 2 * congestion.Mbps
)

// backoff slows a sender briefly after sudden heavy loss, until the detector has decided. A sender at
// 12 Mbps that empties a bucket loses about 90 KB for each report that it waits for.
//
// Receivers ask for resends at once but report in batches, so a retransmission storm is the first sign.
type backoff struct {
	// resent counts from the resend at resentAt.
	resent   congestion.Bytes
	resentAt time.Time
	// lostBy is when the packets that the last storm answers had all been sent.
	lostBy time.Time
	rtt    time.Duration

	// alarmAt is the last storm or heavy loss. The first in rearmAfter allows a backoff until armedUntil.
	alarmAt, armedUntil time.Time
}

func (b *backoff) onSent(p congestion.Packet) {
	if p.Kind != congestion.Resend {
		return
	}
	if p.SentAt.Sub(b.resentAt) > stormSpan {
		b.resent, b.resentAt = 0, p.SentAt
	}
	b.resent += p.Size
	if b.resent >= stormSize {
		b.resent, b.lostBy = 0, p.SentAt.Add(-b.rtt)
		b.alarm(p.SentAt)
	}
}

func (b *backoff) onFeedback(fb congestion.Feedback, d *Detector) {
	b.rtt = fb.Path.RTT.Min
	switch {
	case d.bucket.known():
		b.alarmAt = time.Time{} // Only a false alarm delays the next backoff.
	case len(fb.Lost) > 0 && d.episode.heavy():
		b.alarm(fb.At)
	}
}

func (b *backoff) alarm(now time.Time) {
	if now.Sub(b.alarmAt) > rearmAfter {
		b.armedUntil = now.Add(maxBackoff)
	}
	b.alarmAt = now
}

// rate returns the rate to keep to, or zero.
func (b *backoff) rate(now time.Time, d *Detector) congestion.Rate {
	switch e := &d.episode; {
	case now.After(b.armedUntil):
		return 0
	case e.heavy() && e.turns > 0 && e.span > 2*jitter:
		return max(e.high.Scale(backoffMargin), minBackoffRate)
	case e.heavy() || d.newest.Before(b.lostBy):
		return stormRate
	}
	return 0
}

func (e *episode) heavy() bool { return e.dropped >= heavyBytes && e.loss() >= heavyShare }
