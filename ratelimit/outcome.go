package ratelimit

import (
	"cmp"
	"iter"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// outcome is what became of one packet.
type outcome struct {
	SentAt  time.Time
	Size    congestion.Bytes
	RTT     time.Duration // zero for a dropped packet
	Dropped bool
}

// outcomes yields a report's packets in the order they were sent, which is the order a policer saw them in.
func outcomes(fb congestion.Feedback) iter.Seq[outcome] {
	return func(yield func(outcome) bool) {
		for acks, lost := fb.Acks, fb.Lost; len(acks)+len(lost) > 0; {
			var next outcome
			if len(acks) > 0 && (len(lost) == 0 || !leftBefore(&lost[0], &acks[0].Packet)) {
				next, acks = outcome{SentAt: acks[0].SentAt, Size: acks[0].Size, RTT: acks[0].RTT}, acks[1:]
			} else {
				next, lost = outcome{SentAt: lost[0].SentAt, Size: lost[0].Size, Dropped: true}, lost[1:]
			}
			if !yield(next) {
				return
			}
		}
	}
}

// leftBefore orders the packets of one instant too. Were its losses put last, they would look like a policer's.
func leftBefore(a, b *congestion.Packet) bool {
	return cmp.Or(a.SentAt.Compare(b.SentAt), cmp.Compare(a.Seq, b.Seq)) < 0
}
