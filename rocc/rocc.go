// Package rocc is the RoCC controller as the Vidaptive paper defines it: the window is a little
// more than what was acked in the last (1+γ) minimum round trips.
package rocc

import (
	"time"

	"github.com/gammazero/deque"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// gamma (γ) is the queueing delay to aim for, as a share of the minimum RTT.
	gamma = 0.5
	// headroom is added to the acked bytes, so that the window can grow from nothing.
	headroom      = 2 * congestion.MaxPacket
	initialWindow = 10 * congestion.MaxPacket
	// maxAcks bounds memory whatever the receiver's timestamps say.
	maxAcks = 1 << 14
)

// Controller is RoCC. It implements [congestion.Controller].
type Controller struct {
	recent deque.Deque[congestion.Ack]
	acked  congestion.Bytes
	window congestion.Bytes
}

// New returns a controller with a window of ten packets.
func New() *Controller { return &Controller{window: initialWindow} }

// OnSent implements [congestion.Controller].
func (c *Controller) OnSent(congestion.Packet) {}

// OnFeedback sums the acks back from the newest arrival. Summing back from now would count the wait
// for the report as a time in which nothing arrived.
func (c *Controller) OnFeedback(f congestion.Feedback) {
	span := time.Duration((1 + gamma) * float64(f.Path.RTT.Min))
	for _, ack := range f.Acks {
		c.recent.PushBack(ack)
		c.acked += ack.Size
		for (ack.Arrival-c.recent.Front().Arrival).Abs() > span || c.recent.Len() > maxAcks {
			c.acked -= c.recent.PopFront().Size
		}
		c.window = c.acked + headroom
	}
}

// Budget implements [congestion.Controller].
func (c *Controller) Budget(_ time.Time, path congestion.Path) congestion.Budget {
	return congestion.Budget{Window: c.window, Rate: c.window.Per(path.RTT.Smoothed)}
}
