// Package fec decides how much parity protects a stream, and over which runs of packets.
// The parity is FlexFEC-03, and is sent only to receivers that negotiated it.
package fec

import "github.com/brisk-rtc/brisk/internal/core/flexfec"

// Limits of one group. Browsers repair nothing larger.
const (
	MaxMedia  = flexfec.Span
	MaxParity = flexfec.MaxParity
)

// Policy cuts one connection's video into groups, and gives each its parity.
// It is a plain state machine: calls come one at a time.
type Policy interface {
	// Protect is asked after each packet of a group has left. It returns whether the group ends
	// there, and with how many parity packets. A group of [MaxMedia] ends in any case.
	Protect(Group) (parity int, ends bool)
}

// Group is a run of packets that no parity covers yet.
type Group struct {
	Packets int
	// EndsFrame says that the last of them ends a frame.
	EndsFrame bool
	// CanWait says that parity sent after the next frame would still meet the deadline of them all.
	CanWait bool
	// LinkLoss is the share of packets that the path loses by itself, not at a full queue or a policer.
	LinkLoss float64
}

// Fixed sends parity packets after each run of media packets, whatever the frames and the loss.
// Fixed(9, 1) is the baseline of ART's paper. The counts are brought within the limits of a group.
func Fixed(media, parity int) Policy {
	return fixed{media: min(max(media, 1), MaxMedia), parity: min(max(parity, 0), MaxParity)}
}

type fixed struct{ media, parity int }

func (f fixed) Protect(group Group) (int, bool) {
	if group.Packets < f.media {
		return 0, false
	}
	return f.parity, true
}
