package ratelimit

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// shortestEpisode spans two frames. One frame's losses say nothing about a rate.
	shortestEpisode = 45 * time.Millisecond
	// turnWeight is the evidence, in nats, of one turn from passing to dropping that stays on the line.
	// Random loss is a walk that takes one step of a packet for each turn, and a walk stays
	// within a band w packets wide for n steps with a chance of about exp(-n π²/2w²).
	turnWeight = math.Pi * math.Pi / 2
	// mostPerTurn bounds the evidence of one turn, so that no single coincidence makes a detection.
	mostPerTurn = 3
	// queueBurst is three frames: more than a short queue that drains between frames can pass for.
	queueBurst = 100 * time.Millisecond
	// shortestQueue is more than the head of a frame leaves waiting on a link that is well above the policed rate.
	shortestQueue = 4 * congestion.MaxPacket
	// unbounded stands for an upper bound that nothing has set yet.
	unbounded = congestion.Rate(math.MaxInt64)
)

// episode tests whether a run of losses is the work of a token bucket.
//
// A bucket is empty whenever it drops, so from the first drop on, the bytes delivered (A(t)) can never
// exceed a straight line, and must touch it at each further drop. Each delivery raises the least rate
// that fits, as in equation 10, and each drop lowers the greatest. Other kinds of loss soon make them cross.
type episode struct {
	start     time.Time // the first drop
	span      time.Duration
	low, high congestion.Rate

	passed, dropped congestion.Bytes
	// run counts the packets delivered since the last drop, and forced those of them that had tokens to spare.
	run, forced int32
	turns       int32
	// evidence is the log of the odds against chance having kept to the line so far.
	evidence float32

	// spare is the most tokens that a delivered packet found.
	spare congestion.Bytes
	// baseRTT never rises, or a queue that stands for long would come to pass for the path.
	baseRTT time.Duration
	// Queueing delays of delivered packets: the latest, the least, the greatest, and the least just before a drop.
	delay, leastDelay, mostDelay, turnDelay time.Duration
}

func newEpisode(first fate) episode {
	return episode{start: first.sentAt, high: unbounded, dropped: first.size, baseRTT: time.Hour, leastDelay: time.Hour, turnDelay: time.Hour}
}

func (e *episode) open() bool { return e.dropped > 0 }

// pass takes a delivered packet, and reports whether some rate still fits.
func (e *episode) pass(f fate, leastRTT time.Duration) bool {
	elapsed := f.sentAt.Sub(e.start)
	if tokens := e.low.Over(elapsed-jitter) - e.passed; tokens > f.size {
		e.forced++
		e.spare = max(e.spare, tokens)
	}
	e.run++
	e.passed += f.size
	e.low = max(e.low, (e.passed - congestion.MaxPacket).Per(elapsed+jitter))
	e.baseRTT = min(e.baseRTT, leastRTT)
	queued := max(f.rtt-e.baseRTT, 0)
	e.delay, e.leastDelay, e.mostDelay = queued, min(e.leastDelay, queued), max(e.mostDelay, queued)
	return e.low <= e.high
}

// drop takes a dropped packet, and reports whether some rate still fits.
func (e *episode) drop(f fate) bool {
	e.span = f.sentAt.Sub(e.start)
	if e.span > jitter {
		e.high = min(e.high, (e.passed + congestion.MaxPacket).Per(e.span-jitter))
	}
	if e.low > e.high {
		return false
	}
	e.dropped += f.size
	if e.run > 0 {
		e.turn(f.size)
	}
	return true
}

// turn weighs a drop that follows deliveries.
func (e *episode) turn(size congestion.Bytes) {
	band := float64(2*blur(e.low)+congestion.MaxPacket) / float64(max(size, 1))
	onTheLine := turnWeight / (band * band)
	// A random loss could as well have hit a packet that had tokens.
	aimed := math.Log(float64(e.run+1) / float64(e.run+1-e.forced))
	e.evidence += float32(min(onTheLine+aimed, mostPerTurn))
	e.turns++
	e.turnDelay = min(e.turnDelay, e.delay)
	e.run, e.forced = 0, 0
}

// measurable reports whether the episode is long enough to give a rate.
func (e *episode) measurable() bool {
	return e.span >= shortestEpisode && e.turns >= 2 && e.low > 0
}

func (e *episode) rate() congestion.Rate { return (e.low + e.high) / 2 }

func (e *episode) loss() float32 { return float32(e.dropped) / float32(e.dropped+e.passed) }

// overflowsQueue reports whether a full queue explains the drops. Seen from the sender, a queue is a
// token bucket too, but what it lets through in a burst comes out late.
func (e *episode) overflowsQueue(bucket congestion.Bytes) bool {
	rate := e.rate()
	switch {
	case e.turnDelay <= jitter:
		return false // Some drop had no queue before it.
	case rate.Over(e.leastDelay-jitter) > congestion.MaxPacket:
		return true // The queue never drained.
	case e.turnDelay > e.mostDelay/2 && rate.Over(e.turnDelay) > e.spare/2:
		return true // Each drop came with the queue near its peak, and that peak is what passed for tokens.
	case rate.Over(e.turnDelay) > shortestQueue && rate.Over(e.mostDelay-e.turnDelay) < 3*congestion.MaxPacket/2:
		return true // Each drop came within a packet of the same depth.
	}
	// A radio link may add a queue to a policer, but then the bucket dwarfs it.
	return bucket < rate.Over(queueBurst+4*e.turnDelay)
}
