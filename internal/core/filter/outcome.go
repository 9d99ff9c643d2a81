package filter

import (
	"cmp"
	"iter"

	"github.com/brisk-rtc/brisk/congestion"
)

// Outcome is what became of one packet.
type Outcome struct {
	// Ack has only its Packet if that was dropped.
	congestion.Ack
	Dropped bool
}

// Outcomes yields a report's acks, with its losses among them in the order of sending.
func Outcomes(fb congestion.Feedback) iter.Seq[Outcome] {
	return func(yield func(Outcome) bool) {
		for acks, lost := fb.Acks, fb.Lost; len(acks)+len(lost) > 0; {
			var next Outcome
			if len(acks) > 0 && (len(lost) == 0 || !leftBefore(&lost[0], &acks[0].Packet)) {
				next, acks = Outcome{Ack: acks[0]}, acks[1:]
			} else {
				next, lost = Outcome{Ack: congestion.Ack{Packet: lost[0]}, Dropped: true}, lost[1:]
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
