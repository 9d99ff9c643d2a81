package ratelimit

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

const (
	// minEpisode spans two frames. One frame's losses say nothing about a rate.
	minEpisode = 45 * time.Millisecond
	// A turn is a drop that follows a delivery, and the line is the most that a bucket could have let through by each
	// time. Under random loss, the bytes delivered take a random step at each turn. Such a walk stays within w packets
	// of a line for n steps with a chance of about exp(-n π²/2w²). So each turn that does stay adds turnWeight/w² nats
	// of evidence.
	turnWeight = math.Pi * math.Pi / 2
	// maxPerTurn bounds the evidence of one turn, so that no single coincidence makes a detection.
	maxPerTurn = 3
	// queueBurst is three frames. A short queue that drains between frames looks like a smaller bucket than that.
	queueBurst = 100 * time.Millisecond
	// minQueue is more than the start of one frame queues on a link that is well above the policed rate.
	minQueue = 4 * congestion.MaxPacket
	// The link behind a policer is at least minLineRate times its rate. Arrival times are off by up to timestampError.
	minLineRate    = 1.5
	timestampError = 250 * time.Microsecond
	// unbounded stands for an upper bound that nothing has set yet.
	unbounded = congestion.Rate(math.MaxInt64)
)

// episode tests whether a run of losses is the work of a token bucket.
//
// A bucket is empty whenever it drops, so from the first drop on, the bytes delivered (A(t)) can never
// exceed a straight line, and must touch it at each further drop. Each delivery raises the lowest rate
// that fits, as in equation 10, and each drop lowers the highest. Other kinds of loss soon make them cross.
type episode struct {
	start     time.Time // the first drop
	span      time.Duration
	low, high congestion.Rate

	passed, dropped congestion.Bytes
	// run counts the packets delivered since the last drop, and forced those of them that a bucket could not have
	// dropped.
	run, forced int32
	turns       int32
	// evidence is the log of the odds against chance having kept to the line so far.
	evidence float32

	// lineRate is the highest speed at which the path has carried a delivered packet, and arrivedAt the last arrival.
	lineRate  congestion.Rate
	arrivedAt time.Time
	// spare is the most tokens that a delivered packet found.
	spare congestion.Bytes
	// baseRTT never rises, so that a standing queue is not mistaken for propagation delay.
	baseRTT time.Duration
	// Queueing delays of delivered packets: the latest, the min, the max, and the min just before a drop.
	delay, minDelay, maxDelay, turnDelay time.Duration
}

func newEpisode(first filter.Outcome) episode {
	return episode{
		start: first.SentAt, high: unbounded, dropped: first.Size,
		baseRTT: time.Hour, minDelay: time.Hour, turnDelay: time.Hour,
	}
}

func (e *episode) open() bool { return e.dropped > 0 }

// pass takes a delivered packet, and reports whether some rate still fits.
func (e *episode) pass(f filter.Outcome, minRTT time.Duration) bool {
	elapsed := f.SentAt.Sub(e.start)
	if tokens := e.low.Over(elapsed-jitter) - e.passed; tokens > f.Size {
		e.forced++
		e.spare = max(e.spare, tokens)
	}
	e.run++
	e.passed += f.Size
	e.low = max(e.low, (e.passed - congestion.MaxPacket).Per(elapsed+jitter))
	e.baseRTT = min(e.baseRTT, minRTT)
	queued := max(f.RTT-e.baseRTT, 0)
	e.delay, e.minDelay, e.maxDelay = queued, min(e.minDelay, queued), max(e.maxDelay, queued)
	arrivedAt := f.SentAt.Add(f.RTT)
	e.lineRate = max(e.lineRate, f.Size.Per(max(min(queued, arrivedAt.Sub(e.arrivedAt)), 0)+timestampError))
	e.arrivedAt = arrivedAt
	return e.low <= e.high
}

// drop takes a dropped packet, and reports whether some rate still fits.
func (e *episode) drop(f filter.Outcome) bool {
	e.span = f.SentAt.Sub(e.start)
	if e.span > jitter {
		e.high = min(e.high, (e.passed + congestion.MaxPacket).Per(e.span-jitter))
	}
	if e.low > e.high {
		return false
	}
	e.dropped += f.Size
	if e.run > 0 {
		e.turn(f.Size)
	}
	return true
}

// turn adds the evidence of a drop that follows deliveries.
func (e *episode) turn(size congestion.Bytes) {
	band := float64(2*tolerance(e.low)+congestion.MaxPacket) / float64(max(size, 1))
	onTheLine := turnWeight / (band * band)
	// A bucket drops only packets that find no tokens. Random loss would hit the others as often.
	aimed := math.Log(float64(e.run+1) / float64(e.run+1-e.forced))
	e.evidence += float32(min(onTheLine+aimed, maxPerTurn))
	e.turns++
	e.turnDelay = min(e.turnDelay, e.delay)
	e.run, e.forced = 0, 0
}

// measurable reports whether the episode is long enough to give a rate.
func (e *episode) measurable() bool {
	return e.span >= minEpisode && e.turns >= 2 && e.low > 0
}

func (e *episode) rate() congestion.Rate { return (e.low + e.high) / 2 }

func (e *episode) loss() float32 { return float32(e.dropped) / float32(e.dropped+e.passed) }

// overflowsQueue reports whether a full queue explains the drops. Seen from the sender, a queue is a
// token bucket too, but what it lets through in a burst comes out late.
func (e *episode) overflowsQueue(bucket congestion.Bytes) bool {
	rate := e.rate()
	switch {
	case e.lineRate < rate.Scale(minLineRate):
		return true // No packet crossed the path much faster than the rate, so that is the speed of the link itself.
	case e.turnDelay <= jitter:
		return false // Some drop had no queue before it.
	case rate.Over(e.minDelay-jitter) > congestion.MaxPacket:
		return true // The queue never drained.
	case e.turnDelay > e.maxDelay/2 && rate.Over(e.turnDelay) > e.spare/2:
		return true // Each drop came with the queue near its peak, and that peak is what passed for tokens.
	case rate.Over(e.turnDelay) > minQueue && rate.Over(e.maxDelay-e.turnDelay) < 3*congestion.MaxPacket/2:
		return true // Each drop came within a packet of the same depth.
	}
	// A radio link may add a queue to a policer, but then the bucket dwarfs it.
	return bucket < rate.Over(queueBurst+4*e.turnDelay)
}
