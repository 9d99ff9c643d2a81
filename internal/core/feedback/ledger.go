package feedback

import (
	"fmt"
	"time"

	"github.com/gammazero/deque"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
)

// maxTracked keeps 16-bit transport sequence numbers unambiguous.
const maxTracked = 1 << 14

// state is what is known of a sent packet. It only moves down this list.
type state uint8

const (
	inFlight state = iota
	unreported
	lost
	acked
)

// record is one transmission.
type record struct {
	congestion.Packet
	stream *rtpstream.Stream
	media  rtpstream.Ref
	wire   rtpstream.WireID
	state  state
	// endsFrame marks the first transmission of a frame's last packet.
	endsFrame bool
	// missed is set if a report has missed the packet, which may yet come within the reordering window.
	missed bool
}

// ledger has the recent transmissions, by transport sequence number.
type ledger struct {
	records deque.Deque[record]
	// first is the number of the oldest record. No packet with a number below settled is in flight.
	first, settled int64
	inFlight       congestion.Bytes
	// byWire finds the packets of streams that get RFC 8888 feedback.
	byWire map[rtpstream.WireID]int64
}

func (l *ledger) next() int64 { return l.first + int64(l.records.Len()) }

func (l *ledger) at(seq int64) record { return l.records.At(int(seq - l.first)) }

func (l *ledger) add(r record) {
	filter.PushKeepingCapacity(&l.records, r)
	l.inFlight += r.Size
	if r.stream.CCFB {
		l.byWire[r.wire] = r.Seq
	}
}

func (l *ledger) markMissed(seq int64) {
	r := l.at(seq)
	r.missed = true
	l.records.Set(int(seq-l.first), r)
}

// settle moves a packet to a later state. It returns the record as it was, and whether the state has changed.
func (l *ledger) settle(seq int64, to state) (record, bool) {
	before := l.at(seq)
	if before.state >= to {
		return before, false
	}
	if before.state == inFlight {
		l.inFlight -= before.Size
	}
	after := before
	after.state = to
	l.records.Set(int(seq-l.first), after)
	return before, true
}

// expire drops the settled records that were sent before a time.
func (l *ledger) expire(before time.Time) {
	for l.first < l.settled && l.records.Front().SentAt.Before(before) {
		l.dropOldest()
	}
}

func (l *ledger) dropOldest() {
	r := l.records.PopFront()
	if l.byWire[r.wire] == r.Seq {
		delete(l.byWire, r.wire)
	}
	l.first++
	l.settled = max(l.settled, l.first)
}

// Audit checks the ledger against itself, for fuzz and property tests.
func (t *Tracker) Audit() error {
	var unsettled congestion.Bytes
	for r := range t.ledger.records.Iter() {
		if r.state != inFlight {
			continue
		}
		if r.Seq < t.ledger.settled {
			return fmt.Errorf("packet %d was overtaken, and is still in flight", r.Seq)
		}
		unsettled += r.Size
	}
	if records := t.ledger.records.Len(); unsettled != t.ledger.inFlight || records > maxTracked {
		return fmt.Errorf("%d records have %d bytes in flight, and %d are counted", records, unsettled,
			t.ledger.inFlight)
	}
	return nil
}
