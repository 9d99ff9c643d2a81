package ratelimit

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

// maxHold bounds how long one connection's silence holds back the reports of the others.
// Browsers report at least each 250 ms.
const maxHold = 300 * time.Millisecond

// Client is the far end of one or more connections, and what is known of a policer in front of it.
// It may outlive them, so that the next connection starts from what they learned.
//
// Calls on a Client and on all of its controllers must come one at a time.
type Client struct {
	policy  policy
	members []*Controller
	merger  merger
}

// NewClient returns a client that is watched by a [Detector].
func NewClient() *Client { return &Client{policy: &shaper{}} }

// NewPaperClient returns a client that is watched and capped as in the paper.
func NewPaperClient(params PaperParams) *Client {
	return &Client{policy: &paperCap{params: params.withDefaults(), detector: newPaperDetector(params)}}
}

// Wrap returns inner, kept within its share of the client's policer. Close it when its connection ends.
func (c *Client) Wrap(inner congestion.Controller) *Controller {
	member := &Controller{inner: inner, client: c}
	c.members = append(c.members, member)
	return member
}

// Limit returns the policer, or zero if none is detected.
func (c *Client) Limit(now time.Time) congestion.Limit { return c.policy.allowance(now).limit }

func (c *Client) onFeedback(fb congestion.Feedback) {
	if len(c.members) == 1 && len(c.merger.acks)+len(c.merger.lost) == 0 {
		c.policy.onFeedback(fb)
		return
	}
	merged := fb
	merged.Path.InFlight = 0
	known := fb.At
	for _, m := range c.members {
		merged.Path.InFlight += m.inFlight
		if m.inFlight > 0 && m.knownUntil.Before(known) {
			known = m.knownUntil
		}
	}
	c.merger.hold(fb, merged.Path.RTT.Min)
	c.merger.release(filter.Latest(known, fb.At.Add(-maxHold-fb.Path.RTT.Min)), merged, c.policy)
}

// share returns the part of rate that a member may use.
//
// Equation 22 splits the rate among the connections that have a round trip's worth of their share to send.
// A live encoder has no backlog to show, so here a connection is active if it has lately sent
// half of an equal share. What the others send is taken off the top.
func (c *Client) share(member *Controller, rate congestion.Rate, now time.Time) float64 {
	if len(c.members) == 1 {
		return 1
	}
	half := rate / congestion.Rate(2*len(c.members))
	active, left := 1, rate
	for _, m := range c.members {
		if m == member {
			continue
		}
		if used := m.usage.Rate(now); used >= half {
			active++
		} else {
			left -= used
		}
	}
	return float64(left) / float64(rate) / float64(active)
}
