package repair

import (
	"time"

	"github.com/brisk-rtc/brisk/internal/core/filter"
)

const (
	// nackJitter allows for the way back, when the time of a NACK is compared with that of a copy's arrival.
	nackJitter = 3 * time.Millisecond
	// Janus waits 12 ms or more before a NACK, which is about when the early copy arrives. So only two in five of its
	// NACKs show a discard, against under a tenth of other receivers'.
	discardingShare = 0.2
	// fewDiscards are not enough to decide on, whatever their share.
	fewDiscards = 2
	// countMemory spans many bursts of loss. After one, any receiver may ask for several packets that it has.
	countMemory = 10 * time.Second
	// discardMemory is how long early copies stay off before the receiver is tested again.
	discardMemory = time.Minute
)

// unrequested learns whether the receiver discards copies that it has not asked for, as Janus does. It shows that by
// asking for a packet whose early copy has arrived. Early copies then only take the video's bitrate.
type unrequested struct {
	// requests counts first NACKs, and discards those sent after a copy had arrived. Both are discounted by their
	// age at agedAt.
	requests, discards float64
	agedAt, decidedAt  time.Time
	// asksForWhatItHas is set for a receiver whose NACKs prove nothing, as Pion's do not.
	asksForWhatItHas bool
}

// onRequest takes the first NACK for a packet.
func (u *unrequested) onRequest(now time.Time) {
	weight := filter.Decay(now.Sub(u.agedAt), countMemory)
	u.requests, u.discards, u.agedAt = weight*u.requests+1, weight*u.discards, now
}

func (u *unrequested) onDiscarded(now time.Time) {
	u.discards++
	if u.discards > max(fewDiscards, discardingShare*u.requests) {
		u.decidedAt = now
	}
}

func (u *unrequested) areDiscarded(now time.Time) bool {
	return !u.asksForWhatItHas && now.Sub(u.decidedAt) < discardMemory
}
