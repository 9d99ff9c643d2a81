// Package copa is the delay-based controller of Arun and Balakrishnan, "Copa: Practical
// Delay-Based Congestion Control for the Internet" (NSDI 2018), as Vidaptive sets it up.
package copa

import (
	"cmp"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// defaultDelta is Vidaptive's δ: about one packet of this flow waits in the queue.
	defaultDelta  = 0.9
	initialWindow = 10 * packetSize
	minWindow     = 2 * packetSize
	packetSize    = float64(congestion.MaxPacket)
	// steadyRounds is how long the window must keep its direction before velocity starts to double.
	steadyRounds = 3
)

// Config sets up a [Controller]. The zero value is the paper's default mode.
type Config struct {
	// Delta (δ) weighs delay against throughput: the flow keeps about 1/δ packets queued. The default is 0.9.
	Delta float64
	// Compete turns on the mode that holds its own beside flows that fill the queue.
	Compete bool
	// MaxStep bounds what velocity may move the window by in a round, as a share of it.
	// The default, 1, is as fast as slow start.
	MaxStep float64
}

// Controller is Copa. It implements [congestion.Controller].
type Controller struct {
	config Config
	// window is in bytes, with the fraction that one ack adds.
	window    float64
	slowStart bool
	// standing (RTTstanding) is the minimum RTT of the last half round trip. It filters out jitter but not a queue.
	standing    congestion.MinFilter
	velocity    velocity
	competition competition

	// A round ends when the first packet sent in it is acked.
	nextSeq, roundEndsAt int64
	// peakInFlight is for this round and the last.
	peakInFlight [2]congestion.Bytes
	inFlight     congestion.Bytes
}

// New returns a controller in slow start.
func New(config Config) *Controller {
	config.Delta, config.MaxStep = cmp.Or(config.Delta, defaultDelta), cmp.Or(config.MaxStep, 1)
	return &Controller{
		config: config, window: initialWindow, slowStart: true,
		velocity: velocity{factor: 1, lastWindow: initialWindow},
	}
}

// OnSent implements [congestion.Controller].
func (c *Controller) OnSent(p congestion.Packet) {
	c.nextSeq = p.Seq + 1
	c.inFlight += p.Size
	c.peakInFlight[0] = max(c.peakInFlight[0], c.inFlight)
}

// OnFeedback replays a report's acks as if each had come by itself.
func (c *Controller) OnFeedback(f congestion.Feedback) {
	// Copa's steps assume acks that are one round trip old. Batched reports are older by the
	// feedback interval, so the steps are scaled down to avoid a larger overshoot.
	damping := float64(f.Path.RTT.Smoothed) / float64(max(f.Path.RTT.Smoothed+f.Path.FeedbackInterval, 1))
	for _, ack := range f.Acks {
		c.onAck(ack, f.Path.RTT, damping)
	}
	if c.config.Compete && len(f.Lost) > 0 {
		c.competition.onLoss()
	}
	c.inFlight = f.Path.InFlight
}

func (c *Controller) onAck(ack congestion.Ack, rtt congestion.RTT, damping float64) {
	standing := c.standing.Add(ack.At(), ack.RTT, rtt.Smoothed/2)
	queueing := max(standing-rtt.Min, 0)
	if ack.Seq >= c.roundEndsAt {
		c.roundEndsAt = c.nextSeq
		c.peakInFlight = [2]congestion.Bytes{0, c.peakInFlight[0]}
		c.velocity.endRound(c.window)
		if c.config.Compete {
			c.competition.endRound()
		}
	}
	c.competition.observe(queueing)

	// The window grows while the rate, window/standing, is below Copa's target of 1/(δ·queueing) packets a second.
	queuedPackets := 1/c.config.Delta + c.competition.extraPackets
	grow := c.window*queueing.Seconds() <= queuedPackets*packetSize*standing.Seconds()

	change := damping * float64(ack.Size)
	c.slowStart = c.slowStart && grow
	if !c.slowStart {
		c.velocity.follow(grow, c.window)
		change *= min(c.velocity.factor*queuedPackets*packetSize/c.window, c.config.MaxStep)
	}
	switch {
	case !grow:
		c.window = max(c.window-change, minWindow)
	case c.window < 2*damping*float64(max(c.peakInFlight[0], c.peakInFlight[1])):
		// An application-limited flow has not tested its window, so the window grows only while it is used.
		c.window += change
	}
}

// Budget implements [congestion.Controller]. The pace is one window each round trip, not
// Copa's usual two, because Vidaptive learns from the time that frames spend in the pacer.
func (c *Controller) Budget(_ time.Time, path congestion.Path) congestion.Budget {
	window := congestion.Bytes(c.window)
	return congestion.Budget{Window: window, Rate: window.Per(path.RTT.Smoothed)}
}

// velocity speeds up a window that keeps moving one way.
type velocity struct {
	factor     float64
	growing    bool
	rounds     int
	lastWindow float64
}

// maxVelocity is past the point where steps are as large as slow start's at any real window.
const maxVelocity = 1 << 16

func (v *velocity) endRound(window float64) {
	if growing := window > v.lastWindow; growing != v.growing || window == v.lastWindow {
		v.factor, v.rounds, v.growing = 1, 0, growing
	} else {
		v.rounds++
	}
	if v.rounds >= steadyRounds {
		v.factor = min(2*v.factor, maxVelocity)
	}
	v.lastWindow = window
}

// follow drops the velocity as soon as the direction turns, so that no large step goes the other way.
func (v *velocity) follow(grow bool, window float64) {
	if grow != v.growing && v.factor > 1 {
		*v = velocity{factor: 1, growing: grow, lastWindow: window}
	}
}
