package link

import (
	"math"
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// segmentPayload is what is left of a full packet after IP and TCP with timestamps.
	segmentPayload = mtu - 52
	// minTimeout is Linux's minimum retransmission timeout, and maxTimeout the ceiling of RFC 6298.
	minTimeout = 200 * time.Millisecond
	maxTimeout = time.Minute
)

// bulkFlow is a TCP download with selective acks, reduced to what decides its share of a link.
// Each segment that arrives brings bytes that the receiver lacked, and no ack is lost.
type bulkFlow struct {
	span Span
	// left is the segments that a short flow has still to deliver. A download has no end.
	left   int
	window cubic
	// wake is the time of its next ack or timeout.
	wake   time.Duration
	flight []segment
	rtt    time.Duration
	// reducedAt is when the window was last cut. Losses of segments sent before then belong to that event.
	reducedAt time.Duration
	timeouts  int
	arrivals  []time.Duration
	// sent has the send time of every segment, and congested of those that the queue or the policer dropped.
	sent, congested []time.Duration
}

type segment struct {
	sentAt, ackAt time.Duration
	lost          bool
}

func newBulkFlow(span Span) bulkFlow {
	return bulkFlow{span: span, window: newCubic(), wake: span.From, left: math.MaxInt}
}

// BulkGoodput returns the payload rate that the bulk flows together delivered in [from, to).
// It runs the link up to the time to, so ask only about the past.
func (l *Link) BulkGoodput(from, to time.Duration) congestion.Rate {
	l.advance(to)
	var segments int
	for _, flow := range l.bulk {
		segments += countBetween(flow.arrivals, from, to)
	}
	return (congestion.Bytes(segments) * segmentPayload).Per(to - from)
}

// BulkCongestionLoss returns the share of the bulk flows' segments sent in [from, to) that the queue or the policer
// dropped. Like [Link.BulkGoodput], it runs the link up to the time to.
func (l *Link) BulkCongestionLoss(from, to time.Duration) float64 {
	l.advance(to)
	var sent, congested int
	for _, flow := range l.bulk {
		sent += countBetween(flow.sent, from, to)
		congested += countBetween(flow.congested, from, to)
	}
	return float64(congested) / float64(max(sent, 1))
}

func countBetween(sorted []time.Duration, from, to time.Duration) int {
	first, _ := slices.BinarySearch(sorted, from)
	end, _ := slices.BinarySearch(sorted, to)
	return end - first
}

func (f *bulkFlow) step(l *Link) {
	now := f.wake
	if now >= f.span.end() {
		f.wake = Never
		return
	}
	if next := f.nextAcked(); next >= 0 {
		f.onAck(now, next)
	} else if len(f.flight) > 0 {
		f.onTimeout(now)
	}
	if f.left == 0 {
		f.fetchNext(now, l.dice[shortTCPStream])
		return
	}
	for len(f.flight) < min(int(f.window.size), f.left) {
		fate := l.carry(now, mtu, crossTraffic)
		f.sent = append(f.sent, now)
		if fate.Drop.Congestion() {
			f.congested = append(f.congested, now)
		}
		sent := segment{sentAt: now, ackAt: Never, lost: fate.Drop != NotDropped}
		if fate.Arrival != Never {
			// An ack always takes some time, so that the flow's clock moves on any link.
			sent.ackAt = fate.Arrival + max(l.config.DelayAt(fate.Arrival), time.Microsecond)
			f.arrivals = append(f.arrivals, fate.Arrival)
		}
		f.flight = append(f.flight, sent)
	}
	if next := f.nextAcked(); next >= 0 {
		f.wake = max(now, f.flight[next].ackAt)
	} else {
		f.wake = now + min((f.rtt+minTimeout)<<f.timeouts, maxTimeout)
	}
}

// nextAcked returns the place in flight of the next segment to be acked, or -1 if all are lost.
func (f *bulkFlow) nextAcked() int {
	return slices.IndexFunc(f.flight, func(s segment) bool { return !s.lost })
}

// onAck takes the ack of a segment, which shows that those before it were lost.
func (f *bulkFlow) onAck(now time.Duration, index int) {
	acked := f.flight[index]
	f.rtt, f.timeouts = now-acked.sentAt, 0
	switch {
	case index > 0 && f.flight[index-1].sentAt >= f.reducedAt:
		f.window.onLoss(now)
		f.reducedAt = now
	case acked.sentAt >= f.reducedAt:
		f.window.onAck(now, f.rtt)
	}
	f.flight, f.left = f.flight[index+1:], f.left-1
}

func (f *bulkFlow) onTimeout(now time.Duration) {
	// Nine doublings take the minimum timeout past the maximum.
	const maxDoublings = 9
	f.window.onTimeout(f.timeouts == 0)
	f.flight, f.reducedAt, f.timeouts = nil, now, min(f.timeouts+1, maxDoublings)
}
