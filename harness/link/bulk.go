package link

import (
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// segmentPayload is what is left of a full packet after IP and TCP with timestamps.
	segmentPayload = mtu - 52
	// minTimeout is Linux's least retransmission timeout, and maxTimeout the ceiling of RFC 6298.
	minTimeout = 200 * time.Millisecond
	maxTimeout = time.Minute
)

// bulkFlow is a TCP download with selective acks, reduced to what decides its share of a link.
// Each segment that arrives brings bytes that the receiver lacked, and no ack is lost.
type bulkFlow struct {
	span   Span
	window cubic
	// wake is the time of its next ack or timeout.
	wake   time.Duration
	flight []segment
	rtt    time.Duration
	// reducedAt is when the window was last cut. Losses of segments sent before then belong to that event.
	reducedAt time.Duration
	timeouts  int
	arrivals  []time.Duration
}

type segment struct {
	sentAt, ackAt time.Duration
	lost          bool
}

func newBulkFlow(span Span) bulkFlow {
	return bulkFlow{span: span, window: newCubic(), wake: span.From}
}

// BulkGoodput returns the payload rate that the bulk flows together delivered in [from, to).
// It runs the link up to the time to, so ask only about the past.
func (l *Link) BulkGoodput(from, to time.Duration) congestion.Rate {
	l.advance(to)
	var segments int
	for _, flow := range l.bulk {
		first, _ := slices.BinarySearch(flow.arrivals, from)
		end, _ := slices.BinarySearch(flow.arrivals, to)
		segments += end - first
	}
	return (congestion.Bytes(segments) * segmentPayload).Per(to - from)
}

// advance moves the link's time, and lets the bulk flows do all that they would have done by then.
// They matter only through the state that they leave, so they need no timer.
func (l *Link) advance(now time.Duration) {
	l.now = max(l.now, min(now, maxTime))
	for len(l.bulk) > 0 {
		flow := &l.bulk[0]
		for i := range l.bulk {
			if l.bulk[i].wake < flow.wake {
				flow = &l.bulk[i]
			}
		}
		if flow.wake > l.now {
			return
		}
		flow.step(l)
	}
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
	for len(f.flight) < int(f.window.size) {
		fate := l.carry(now, mtu)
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
	f.flight = f.flight[index+1:]
}

func (f *bulkFlow) onTimeout(now time.Duration) {
	// Nine doublings take the least timeout past the greatest.
	const maxDoublings = 9
	f.window.onTimeout(f.timeouts == 0)
	f.flight, f.reducedAt, f.timeouts = nil, now, min(f.timeouts+1, maxDoublings)
}
