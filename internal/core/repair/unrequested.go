package repair

import "time"

const (
	// nackJitter allows for the way back, when the time of a NACK is compared with that of a copy's arrival.
	nackJitter = 3 * time.Millisecond
	// Janus waits 12 ms or more before a NACK, which is about when the early copy arrives. So only two in five of its
	// NACKs show a discard, against under a tenth of other receivers'.
	discardingShare = 0.25
	// nackWeight is the weight of the newest NACK in that share. It takes three discards at least.
	nackWeight = 1.0 / 8
	// discardMemory is how long early copies stay off before the receiver is tested again.
	discardMemory = time.Minute
)

// unrequested learns whether the receiver discards copies that it has not asked for, as Janus does. It shows that by
// asking for a packet whose early copy has arrived. Early copies then only take the video's bitrate.
type unrequested struct {
	// share is a moving average over first NACKs, of those that were sent after a copy had arrived.
	share     float64
	decidedAt time.Time
	// asksForWhatItHas is set for a receiver whose NACKs prove nothing, as Pion's do not.
	asksForWhatItHas bool
}

// onRequest takes the first NACK for a packet.
func (u *unrequested) onRequest() { u.share *= 1 - nackWeight }

func (u *unrequested) onDiscarded(now time.Time) {
	u.share += nackWeight
	if u.share > discardingShare {
		u.decidedAt = now
	}
}

func (u *unrequested) areDiscarded(now time.Time) bool {
	return !u.asksForWhatItHas && now.Sub(u.decidedAt) < discardMemory
}
