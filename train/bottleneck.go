package train

import (
	"time"

	"github.com/gammazero/deque"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

// firstReportWithin is when the first report of a call is due, on all but long paths.
const firstReportWithin = 150 * time.Millisecond

// bottleneck predicts the queue, by serving the packets in flight at the estimated rate.
type bottleneck struct {
	inFlight deque.Deque[congestion.Packet]
	// freeAt is the earliest time at which a packet could be sent and find no queue.
	freeAt time.Time
	// minReport is [congestion.Path.MinReport].
	minReport int
}

func (b *bottleneck) add(p congestion.Packet, rate congestion.Rate) {
	filter.PushKeepingCapacity(&b.inFlight, p)
	b.serve(p, rate)
}

func (b *bottleneck) serve(p congestion.Packet, rate congestion.Rate) {
	b.freeAt = filter.Latest(b.freeAt, p.SentAt).Add(rate.TimeFor(p.Size))
}

// remove forgets the packets up to the newest in a report. The queue is FIFO, so none of them is still in it.
func (b *bottleneck) remove(f congestion.Feedback) {
	newest := int64(-1)
	b.minReport = f.Path.MinReport
	for _, ack := range f.Acks {
		newest = max(newest, ack.Seq)
	}
	for _, gone := range [...][]congestion.Packet{f.Lost, f.Unreported} {
		for _, p := range gone {
			newest = max(newest, p.Seq)
		}
	}
	for b.inFlight.Len() > 0 && b.inFlight.Front().Seq <= newest {
		b.inFlight.PopFront()
	}
}

// replay predicts the queue afresh, from a time at which the bottleneck's state is known.
func (b *bottleneck) replay(from time.Time, rate congestion.Rate) {
	b.freeAt = from
	for i := range b.inFlight.Len() {
		b.serve(b.inFlight.At(i), rate)
	}
}

// stalledFor returns how long the bottleneck is known to have delivered nothing. Some receivers report only after
// several packets, so the time runs from when that many could have arrived.
func (b *bottleneck) stalledFor(lastArrival, silentUntil time.Time, baseRTT time.Duration) time.Duration {
	needed := max(b.minReport, 1)
	if b.inFlight.Len() < needed {
		return 0
	}
	return max(silentUntil.Sub(filter.Latest(lastArrival, b.inFlight.At(needed-1).SentAt.Add(baseRTT))), 0)
}

func (b *bottleneck) backlog(now time.Time) time.Duration { return max(b.freeAt.Sub(now), 0) }

// unanswered returns how overdue the first report is.
func (b *bottleneck) unanswered(now time.Time) time.Duration {
	if b.inFlight.Len() == 0 {
		return 0
	}
	return max(now.Sub(b.inFlight.Front().SentAt)-firstReportWithin, 0)
}
