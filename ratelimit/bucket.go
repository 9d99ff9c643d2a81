package ratelimit

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

const (
	// minBucket is the smallest size assumed, because a smaller policer looks like a short queue.
	minBucket = 10 * congestion.KB
	// maxBaseline is how much of the past the rate is measured over.
	maxBaseline = 8 * time.Second
	// drift is how far a policer's rate may wander, with the traffic that gets no acks, between two drops.
	drift = 0.02

	// Other losses are averaged over a number of packets that grows from minLossMemory to maxLossMemory.
	minLossMemory = 100
	maxLossMemory = 500
	// A CUSUM test decides that the bucket is empty. It compares a loss rate of emptyLoss with the
	// path's other losses, taken as at least minOtherLoss, and fires at a log-likelihood ratio of
	// alarmLevel. On a clean path one drop is enough.
	emptyLoss    = 0.3
	minOtherLoss = 0.002
	alarmLevel   = 3.5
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
	// overflowed says that the bucket was full since emptyAt.
	overflowed bool
}

func (b *bucket) known() bool { return b.rate > 0 }

func (b *bucket) refill(elapsed time.Duration) {
	b.level += b.rate.Over(elapsed)
	if b.level > b.size {
		b.level, b.overflowed = b.size, true
	}
}

// uncertainty is how far the true level may be from the estimate.
func (b *bucket) uncertainty(now time.Time) congestion.Bytes {
	rateError := tolerance(b.rate).Per(b.baseline) + b.rate.Scale(drift)
	uncertainty := rateError.Over(now.Sub(b.emptyAt))
	if b.overflowed {
		uncertainty += b.size / 4
	}
	return tolerance(b.rate) + min(uncertainty, b.size/2)
}

func (b *bucket) pass(f filter.Outcome) {
	b.sampleLoss(0)
	if b.alarm > 0 {
		b.alarm = max(0, b.alarm+float32(math.Log((1-emptyLoss)/(1-b.background()))))
	}
	b.spend(f.Size)
}

// drop takes a lost packet, and reports whether the bucket can have dropped it.
func (b *bucket) drop(f filter.Outcome) bool {
	background := b.background()
	b.sampleLoss(1)
	if b.level > b.uncertainty(f.SentAt) {
		b.spend(f.Size) // It was lost beyond the policer.
		return false
	}
	// Far from the predicted level, one drop is not enough to show an empty bucket. Otherwise random loss would keep
	// lowering the rate, and put off every probe.
	needed := float32(alarmLevel)
	if b.level > tolerance(b.rate) || b.level < -b.uncertainty(f.SentAt) {
		needed *= 2
	}
	b.alarm += float32(math.Log(emptyLoss / background))
	if b.alarm >= needed {
		b.alarm = alarmLevel
		b.empty(f.SentAt)
	}
	return true
}

func (b *bucket) sampleLoss(lost float32) {
	if b.level > tolerance(b.rate) {
		b.samples = min(max(b.samples+1, minLossMemory), maxLossMemory)
		b.otherLoss += (lost - b.otherLoss) / float32(b.samples)
	}
}

func (b *bucket) background() float64 {
	return min(max(float64(b.otherLoss), minOtherLoss), emptyLoss/2)
}

func (b *bucket) spend(size congestion.Bytes) {
	b.level -= size
	b.passed += size
}

// empty corrects the rate and the size, from what passed since the bucket was last empty.
func (b *bucket) empty(now time.Time) {
	elapsed := now.Sub(b.emptyAt)
	// What got through in between is the refill, unless some of that overflowed.
	if !b.overflowed || b.passed > b.rate.Over(elapsed) {
		b.rate = max(1, (b.rate.Over(b.baseline) + b.passed).Per(b.baseline+elapsed))
		b.baseline = min(b.baseline+elapsed, maxBaseline)
	}
	if b.overflowed {
		b.size = max(b.size-b.level, minBucket)
	}
	b.level, b.passed, b.emptyAt, b.overflowed = 0, 0, now, false
}

// unreported accounts for packets whose outcome is unknown. They passed if there were tokens.
func (b *bucket) unreported(unknown congestion.Bytes) { b.spend(min(unknown, max(b.level, 0))) }

// jitter is how far the gap between two packets may change on their way to the policer.
// Every test of a bucket's level allows for it.
const jitter = 2 * time.Millisecond

// tolerance is how far a bucket of the given rate may be from empty when it drops a packet.
func tolerance(rate congestion.Rate) congestion.Bytes {
	return congestion.MaxPacket + rate.Over(jitter)
}
