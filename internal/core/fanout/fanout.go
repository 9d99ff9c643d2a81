// Package fanout plans the frames of one encoder that feeds several connections.
//
// The encoder follows the slowest peer down to a minimum bitrate, the floor. A peer below that gets only key frames,
// so that it does not cost the others their picture. Like the engine, this has no clock or lock.
package fanout

import (
	"cmp"
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/steer"
	"github.com/brisk-rtc/brisk/vidaptive"
)

const (
	// A peer whose frames would be late for lagAfter is behind an outage, whatever its rate was.
	lagAfter = 400 * time.Millisecond
	// A peer comes back with rejoinMargin above the floor, since each return costs everyone a key frame.
	rejoinMargin = 1.25
	// Peers that lag get a key frame each slideInterval, about as often as a browser would ask for one.
	slideInterval = 3 * time.Second
	// rejoinInterval is the minimum time between key frames that let peers back in.
	rejoinInterval = time.Second
	// floorHeadroom turns a bitrate into the network rate that the planner wants for it.
	floorHeadroom = 1.25
)

// Peer is one connection. Its zero value is a newcomer.
type Peer struct {
	// Allocation is set by the caller before each plan.
	steer.Allocation
	// Takes is set by the plan, if the frame is for this peer.
	Takes bool

	// following is set while the peer has had every frame since a key frame. Joined is set once it has had any.
	following, joined bool
	// lateSince is zero unless a frame sent now would be late.
	lateSince time.Time
}

// Planner plans one encoder's frames.
type Planner struct {
	planner    *vidaptive.Planner
	deadline   time.Duration
	floor      congestion.Rate
	keyframeAt time.Time
}

// New returns a planner that follows peers down to floor.
func New(config vidaptive.Config, floor congestion.Rate) *Planner {
	return &Planner{planner: vidaptive.NewPlanner(config), deadline: config.WithDefaults().Deadline, floor: floor}
}

// Plan decides on a frame, and which of the peers take it. There must be at least one.
func (p *Planner) Plan(now time.Time, frame vidaptive.Frame, peers []*Peer) vidaptive.Plan {
	for _, peer := range peers {
		if waitOf(peer.Network) <= p.deadline {
			peer.lateSince = time.Time{}
		} else if peer.lateSince.IsZero() {
			peer.lateSince = now
		}
	}
	// The encoder follows the best peer even below the floor, since no peer would gain from a higher bitrate.
	best := slices.MaxFunc(peers, func(a, b *Peer) int { return cmp.Compare(a.strength(now), b.strength(now)) })
	floor := min(p.floor, best.strength(now))
	keepsUp := func(peer *Peer) bool {
		needed := floor
		if !peer.following && peer.joined {
			needed = floor.Scale(rejoinMargin)
		}
		return peer == best || !peer.stalled(now) && peer.Steady >= needed
	}

	slowest := best
	for _, peer := range peers {
		fit := keepsUp(peer)
		peer.following = peer.following && fit
		if p.needsKeyframe(now, peer, fit) {
			p.planner.RequestKeyframe(now)
		}
		if fit && p.offer(peer) < p.offer(slowest) {
			slowest = peer
		}
	}
	// α is learned from the slowest peer alone, since delays of different paths cannot be mixed.
	for _, outcome := range slowest.Outcomes {
		outcome.Teach(p.planner)
	}
	plan := p.planner.Plan(now, frame, p.network(slowest, best, floor))
	if plan.Keyframe {
		p.keyframeAt = now
	}
	for _, peer := range peers {
		peer.Takes = !plan.Skip && (peer.following || plan.Keyframe && peer.lateSince.IsZero())
		if peer.Takes {
			peer.following, peer.joined = keepsUp(peer), true
		}
	}
	return plan
}

// OnEncoded takes the size of the frame that was last planned.
func (p *Planner) OnEncoded(now time.Time, size congestion.Bytes) { p.planner.OnEncoded(now, size) }

// Following reports whether the peer gets every frame, and so whether frames are sized for it.
func (peer *Peer) Following() bool { return peer.following }

func (p *Planner) needsKeyframe(now time.Time, peer *Peer, keepsUp bool) bool {
	since := now.Sub(p.keyframeAt)
	switch {
	case peer.following:
		return peer.WantsKeyframe
	case !peer.lateSince.IsZero():
		return false
	case !peer.joined:
		return true
	case keepsUp:
		return since >= rejoinInterval
	}
	return since >= slideInterval
}

// network returns the slowest peer's. If that is below the floor, the encoder goes no lower than the floor or the best
// peer, so that one peer's short stall does not blur the picture for all.
func (p *Planner) network(slowest, best *Peer, floor congestion.Rate) vidaptive.Network {
	network := slowest.Network
	if minRate := floor.Scale(floorHeadroom); p.offer(slowest) < minRate {
		network = best.Network
		if p.offer(best) > minRate {
			network = vidaptive.Network{Rate: minRate, Transit: network.Transit}
		}
	}
	return network
}

// offer is the peer's rate, less the part of the deadline that a frame would spend waiting.
func (p *Planner) offer(peer *Peer) congestion.Rate {
	network := peer.Network
	return network.Rate.Scale(max(1-float64(waitOf(network))/float64(p.deadline), 0))
}

func waitOf(network vidaptive.Network) time.Duration {
	return network.Backlog + network.Rate.TimeFor(network.Queued)
}

func (peer *Peer) stalled(now time.Time) bool {
	return !peer.lateSince.IsZero() && now.Sub(peer.lateSince) >= lagAfter
}

func (peer *Peer) strength(now time.Time) congestion.Rate {
	if peer.stalled(now) {
		return 0
	}
	return peer.Steady
}
