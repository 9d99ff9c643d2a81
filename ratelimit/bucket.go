package ratelimit

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// smallestBucket is the least that is assumed: below it a policer cannot be told from a short queue.
	smallestBucket = 10 * congestion.KB
	// longestBaseline is how much of the past the rate is measured over.
	longestBaseline = 8 * time.Second
	// drift is how far a policer's rate may wander, with the traffic that gets no acks, between two drops.
	drift = 0.02

	// Other losses are averaged over a number of packets that grows from shortestLossMemory to lossMemory.
	shortestLossMemory = 100
	lossMemory         = 500
	// An empty bucket drops at least emptyLoss of a sender that presses on it. A run of drops counts
	// as one when that is exp(alarmLevel) times likelier than the path's other losses, which are
	// taken as no fewer than leastLoss. On a clean path one drop is enough.
	emptyLoss  = 0.3
	leastLoss  = 0.002
	alarmLevel = 3.5
)

// bucket follows the level of a policer that has been found, and refines its rate and size
// each time a drop shows it to be empty.
type bucket struct {
	rate congestion.Rate
	size congestion.Bytes
	// level is equation 20. It goes below zero when more gets through than the estimate allows.
	level congestion.Bytes
	// baseline is how long the rate was measured for.
	baseline time.Duration

	// emptyAt is the last time a drop showed the bucket empty, and passed is what was delivered since.
	emptyAt time.Time
	passed  congestion.Bytes

	// otherLoss is the share of packets lost although they had tokens.
	otherLoss float32
	samples   int16
	// alarm is the log of the odds that the latest drops come from an empty bucket.
	alarm float32
	// spilled says that the bucket was full since emptyAt.
	spilled bool
}

func (b *bucket) known() bool { return b.rate > 0 }

func (b *bucket) refill(elapsed time.Duration) {
	b.level += b.rate.Over(elapsed)
	if b.level > b.size {
		b.level, b.spilled = b.size, true
	}
}

// doubt is how far the true level may be from the estimate.
func (b *bucket) doubt(now time.Time) congestion.Bytes {
	rateError := blur(b.rate).Per(b.baseline) + b.rate.Scale(drift)
	doubt := rateError.Over(now.Sub(b.emptyAt))
	if b.spilled {
		doubt += b.size / 4
	}
	return blur(b.rate) + min(doubt, b.size/2)
}

func (b *bucket) pass(f fate) {
	b.sampleLoss(0)
	if b.alarm > 0 {
		b.alarm = max(0, b.alarm+float32(math.Log((1-emptyLoss)/(1-b.background()))))
	}
	b.spend(f.size)
}

// drop takes a lost packet, and reports whether the bucket can have dropped it.
func (b *bucket) drop(f fate) bool {
	background := b.background()
	b.sampleLoss(1)
	if b.level > b.doubt(f.sentAt) {
		b.spend(f.size) // It was lost beyond the policer.
		return false
	}
	// Away from the predicted level a lone drop is no proof. If it were, random loss would wear
	// the rate down and put off every probe for as long as the sender had a backlog.
	needed := float32(alarmLevel)
	if b.level > blur(b.rate) || b.level < -b.doubt(f.sentAt) {
		needed *= 2
	}
	if b.alarm += float32(math.Log(emptyLoss / background)); b.alarm >= needed {
		b.alarm = alarmLevel
		b.empty(f.sentAt)
	}
	return true
}

func (b *bucket) sampleLoss(lost float32) {
	if b.level > blur(b.rate) {
		b.samples = min(max(b.samples+1, shortestLossMemory), lossMemory)
		b.otherLoss += (lost - b.otherLoss) / float32(b.samples)
	}
}

func (b *bucket) background() float64 { return min(max(float64(b.otherLoss), leastLoss), emptyLoss/2) }

func (b *bucket) spend(size congestion.Bytes) {
	b.level -= size
	b.passed += size
}

// empty learns from the time between two moments at which the bucket was empty.
func (b *bucket) empty(now time.Time) {
	elapsed := now.Sub(b.emptyAt)
	// What got through in between is the refill, unless some of that spilled.
	if !b.spilled || b.passed > b.rate.Over(elapsed) {
		b.rate = max(1, (b.rate.Over(b.baseline) + b.passed).Per(b.baseline+elapsed))
		b.baseline = min(b.baseline+elapsed, longestBaseline)
	}
	if b.spilled {
		b.size = max(b.size-b.level, smallestBucket)
	}
	b.level, b.passed, b.emptyAt, b.spilled = 0, 0, now, false
}

// lose accounts for packets whose fate is unknown. They passed if there were tokens.
func (b *bucket) lose(unknown congestion.Bytes) { b.spend(min(unknown, max(b.level, 0))) }
