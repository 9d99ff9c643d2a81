// Package ratelimit finds token-bucket policers on a path, and keeps a sender within them.
//
// A policer drops what exceeds its rate and delays nothing, so a controller that watches delay
// never sees it. The method follows Zhu et al., "R-TCP: A Framework to Optimize TCP Performance
// Over Rate-Limiting Networks" (NSDI 2026), whose equations the comments cite.
//
// A [Detector] only watches acks and losses. To act on what it finds, wrap any controller:
//
//	capped := ratelimit.NewClient().Wrap(controller)
//
// Connections that are wrapped by one [Client] share its detector and split its cap.
// [NewPaperClient] is the paper's method unchanged, for comparison.
//
// Nothing here does I/O, reads a clock or takes a lock.
package ratelimit

import (
	"slices"
	"sort"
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

// merger puts the reports of several connections into one order of sending. Each connection's receiver
// reports at its own times, so a packet's outcome waits here until those of all earlier packets are known.
type merger struct {
	acks []congestion.Ack
	lost []congestion.Packet
}

// hold takes a connection's report. Connections may differ in their round trips,
// so each ack keeps only its queueing delay, on top of the given minimum RTT.
func (m *merger) hold(fb congestion.Feedback, minRTT time.Duration) {
	for _, ack := range fb.Acks {
		ack.RTT += minRTT - fb.Path.RTT.Min
		m.acks = append(m.acks, ack)
	}
	m.lost = append(m.lost, fb.Lost...)
	slices.SortStableFunc(m.acks, func(a, b congestion.Ack) int { return a.SentAt.Compare(b.SentAt) })
	slices.SortStableFunc(m.lost, func(a, b congestion.Packet) int { return a.SentAt.Compare(b.SentAt) })
}

// release hands the outcomes of the packets sent up to the given time to the policy, in place of fb's own.
func (m *merger) release(until time.Time, fb congestion.Feedback, to policy) {
	acks := sort.Search(len(m.acks), func(i int) bool { return m.acks[i].SentAt.After(until) })
	lost := sort.Search(len(m.lost), func(i int) bool { return m.lost[i].SentAt.After(until) })
	fb.Acks, fb.Lost = m.acks[:acks], m.lost[:lost]
	fb.Path.InFlight += filter.AckedSize(m.acks[acks:]) + totalSize(m.lost[lost:])
	to.onFeedback(fb)
	m.acks, m.lost = slices.Delete(m.acks, 0, acks), slices.Delete(m.lost, 0, lost)
}

func totalSize(packets []congestion.Packet) congestion.Bytes {
	var total congestion.Bytes
	for _, p := range packets {
		total += p.Size
	}
	return total
}
