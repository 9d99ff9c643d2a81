// Package fallback controls the rate for a receiver that sends no transport feedback.
package fallback

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

const (
	startRate = 600 * congestion.Kbps
	minRate   = 50 * congestion.Kbps
	// The loss-based rule of draft-ietf-rmcat-gcc: grow under 2% loss, hold to 10%, and cut above.
	growBelowLoss   = 0.02
	cutAboveLoss    = 0.10
	growthPerSecond = 1.08
	// headroom bounds the rate by a multiple of what is really sent, and is also the pacing gain.
	headroom = 2

	// The rate grows while the queue is under growBelowQueue, which is more than a frame's own time on the link.
	// Above cutAboveQueue it falls to the draft's β times the delivery rate.
	growBelowQueue = 40 * time.Millisecond
	cutAboveQueue  = 100 * time.Millisecond
	beta           = 0.85
	// While the queue drains, video goes on at drainShare of the rate. A drain lasts until the next report at most,
	// and for maxDrain if none comes.
	drainShare = 0.1
	maxDrain   = 5 * time.Second
)

// Controller follows the loss and the backlog in receiver reports, and REMB.
type Controller struct {
	rate, remb congestion.Rate
	sent       filter.RateMeter
	progress   progress
	reportAt   time.Time
	drainUntil time.Time
}

// Restart returns to the start rate.
func (c *Controller) Restart() { *c = Controller{rate: startRate, remb: c.remb, sent: c.sent} }

// OnSent takes each packet as it leaves.
func (c *Controller) OnSent(p congestion.Packet) {
	c.sent.Add(p.SentAt, p.Size)
	c.progress.sent += p.Size
}

// OnVideoSent follows OnSent for the first transmission of a video packet, with its RTP numbers.
func (c *Controller) OnVideoSent(now time.Time, ssrc uint32, seq uint16) {
	c.progress.add(now, ssrc, seq)
}

// RemoveStream forgets a stream.
func (c *Controller) RemoveStream(ssrc uint32) { delete(c.progress.streams, ssrc) }

// OnWithheld counts a frame that was not sent because the rate is too low for it. The rate is bounded by what is
// sent, so it would otherwise never grow to what such frames need.
func (c *Controller) OnWithheld(now time.Time, size congestion.Bytes) { c.sent.Add(now, size) }

// Report is one stream's block of a receiver report.
type Report struct {
	SSRC       uint32
	HighestSeq uint16
	Loss       float64
	// RTT is from the report's timestamps, or zero if it has none.
	RTT time.Duration
}

// OnReceiverReport takes a block of a receiver report. Each stream's latest block counts until its next.
func (c *Controller) OnReceiverReport(now time.Time, report Report) {
	elapsed := min(now.Sub(c.reportAt), time.Second).Seconds()
	c.reportAt = now
	path := c.progress.onReport(now, report)
	switch {
	case path.queue > cutAboveQueue && path.delivered > 0:
		c.rate = min(c.rate, path.delivered.Scale(beta))
		c.drainUntil = now.Add(min(path.delivered.TimeFor(path.backlog), maxDrain))
	case path.loss > cutAboveLoss:
		c.rate = c.rate.Scale(math.Pow(1-path.loss/2, elapsed))
	case path.loss < growBelowLoss && path.queue < growBelowQueue && c.rate < headroom*c.sent.Rate(now):
		c.rate = c.rate.Scale(math.Pow(growthPerSecond, elapsed))
	}
	if path.queue < growBelowQueue {
		c.drainUntil = time.Time{}
	}
	c.rate = max(c.rate, minRate)
}

// OnREMB takes the receiver's estimate. Zero means that it has none.
func (c *Controller) OnREMB(rate congestion.Rate) { c.remb = rate }

// Budget says what may be sent now.
func (c *Controller) Budget(now time.Time) congestion.Budget {
	rate := c.rate
	if c.remb > 0 {
		rate = min(rate, c.remb)
	}
	budget := withoutWindow(rate)
	if now.Before(c.drainUntil) {
		budget.Rate = rate.Scale(drainShare)
	}
	return budget
}

// withoutWindow returns a budget for packets that are not acked, since nothing would ever open a window.
func withoutWindow(rate congestion.Rate) congestion.Budget {
	const unbounded = math.MaxInt64 / 2
	return congestion.Budget{Window: unbounded, Rate: rate, Pacing: headroom * rate, Padding: congestion.PadNothing}
}
