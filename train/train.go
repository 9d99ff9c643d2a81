// Package train is Brisk's default controller. It sends each frame as a fast train of packets,
// and reads the bottleneck's capacity and backlog from how the train arrives.
package train

import (
	"math"
	"time"

	"github.com/gammazero/deque"

	"github.com/brisk-rtc/brisk/congestion"
)

// Controller implements [congestion.Controller].
type Controller struct {
	flight      deque.Deque[congestion.Packet]
	bytes, busy float64
	lastArrival time.Duration
	lastAck     time.Time
	reportAt    time.Time
	base        time.Duration
	freeAt      time.Time
}

// New returns a controller that knows nothing of the path.
func New() *Controller { return &Controller{bytes: 2500, busy: 0.02} }

func (c *Controller) rate() congestion.Rate { return congestion.Rate(8 * c.bytes / c.busy) }

// OnSent implements [congestion.Controller].
func (c *Controller) OnSent(p congestion.Packet) {
	c.flight.PushBack(p)
	c.serve(p)
}

func (c *Controller) serve(p congestion.Packet) {
	if c.freeAt.Before(p.SentAt) {
		c.freeAt = p.SentAt
	}
	c.freeAt = c.freeAt.Add(c.rate().TimeFor(p.Size))
}

// OnFeedback implements [congestion.Controller].
func (c *Controller) OnFeedback(f congestion.Feedback) {
	c.base = f.Path.RTT.Min
	for _, ack := range f.Acks {
		busy := ack.RTT - c.base
		if !c.lastAck.IsZero() {
			gap := max(ack.Arrival-c.lastArrival, 0)
			busy = min(busy, gap)
			keep := math.Exp(-min(gap.Seconds(), 0.2) / 0.1)
			c.bytes, c.busy = c.bytes*keep, c.busy*keep
		}
		c.bytes += float64(ack.Size)
		c.busy += max(busy.Seconds(), 0.00005)
		c.lastArrival, c.lastAck, c.reportAt = ack.Arrival, ack.At(), f.At
		for c.flight.Len() > 0 && c.flight.Front().Seq <= ack.Seq {
			c.flight.PopFront()
		}
	}
	c.freeAt = c.lastAck.Add(-c.base)
	for p := range c.flight.Iter() {
		c.serve(p)
	}
}

// Budget implements [congestion.Controller].
func (c *Controller) Budget(now time.Time, path congestion.Path) congestion.Budget {
	rate := c.rate()
	backlog := max(c.freeAt.Sub(now), 0)
	if c.flight.Len() > 0 {
		due := c.flight.Front().SentAt.Add(path.RTT.Min)
		if c.reportAt.After(due) {
			due = c.reportAt
		}
		backlog += 2 * max(now.Sub(due)-path.FeedbackInterval-10*time.Millisecond, 0)
	}
	return congestion.Budget{
		Window: rate.Over(path.RTT.Min+150*time.Millisecond) + 4*congestion.MaxPacket, Rate: rate, Pacing: 3 * rate,
		Backlog: backlog, Predictive: true, Padding: congestion.PadTrains, Train: min(rate.Over(10*time.Millisecond), 5000),
	}
}
