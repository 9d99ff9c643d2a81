// Package bulk paces transfers over data channels, so that they share the path with the video. Brisk neither sends
// their packets nor gets feedback on them, so it tells each writer when to write and how much.
package bulk

import (
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/steer"
)

const (
	// usableShare leaves the link idle for part of each frame interval, as video does, and covers SCTP's headers.
	usableShare = 0.78
	// A transfer that has not asked for idleAfter has ended, and has no share.
	idleAfter = 100 * time.Millisecond
	// A transfer writes just after each frame, so that it does not disturb the frame's packet train. If no frame
	// comes for maxWait, it writes anyway.
	maxWait = 45 * time.Millisecond
	// A frame and its padding have left once the pacer has sent nothing for trainGap.
	trainGap = 4 * time.Millisecond
	// videoHeadroom times what the video uses is kept for it. A transfer may take the rest.
	videoHeadroom = 1.3
	// A transfer's rate falls to nothing as the bottleneck's queue grows to maxQueue.
	maxQueue = 100 * time.Millisecond
)

// Transfer is one writer.
type Transfer struct {
	Weight             float64
	askedAt, grantedAt time.Time
}

// Pacer paces the transfers of one connection. The zero value has none.
type Pacer struct {
	transfers []*Transfer
	// sentAt is when the last packet other than audio left, and videoAt when the last packet of a frame did.
	sentAt, videoAt time.Time
}

// OnSent takes a packet as it leaves.
func (p *Pacer) OnSent(sent congestion.Packet) {
	if sent.Kind == congestion.Video {
		p.videoAt = sent.SentAt
	}
	if sent.Kind != congestion.Audio {
		p.sentAt = sent.SentAt
	}
}

// Apply keeps packet trains from queueing behind a transfer's bytes, where they would measure too low a rate. So
// frames get no random delay, and padding waits for the next frame.
func (p *Pacer) Apply(now time.Time, budget *congestion.Budget) {
	for _, t := range p.transfers {
		if now.Sub(t.grantedAt) > idleAfter {
			continue
		}
		budget.Dither = 0
		if t.grantedAt.After(p.videoAt) {
			budget.Train = 0
		}
	}
}

// Weight returns the sum for the transfers that have not ended.
func (p *Pacer) Weight(now time.Time) (sum float64) {
	for _, t := range p.transfers {
		if now.Sub(t.askedAt) <= idleAfter {
			sum += t.Weight
		}
	}
	return sum
}

// Grant returns how many bytes a transfer may write now. It must be asked every few milliseconds. Rate is what video
// and transfers have together, and backlog is the predicted wait at the bottleneck.
func (p *Pacer) Grant(
	now time.Time, t *Transfer, rate congestion.Rate, backlog time.Duration, video steer.Load,
) congestion.Bytes {
	ended := func(other *Transfer) bool { return other == t || now.Sub(other.askedAt) > idleAfter }
	p.transfers, t.askedAt = append(slices.DeleteFunc(p.transfers, ended), t), now
	elapsed := now.Sub(t.grantedAt)
	if elapsed < maxWait && (now.Sub(p.sentAt) < trainGap || !p.videoAt.After(t.grantedAt)) {
		return 0
	}
	t.grantedAt = now
	weights := p.Weight(now)
	rate -= min(rate.Scale(video.Weight/(weights+video.Weight)), video.Used.Scale(videoHeadroom))
	// The frame that has just left is part of the backlog, and no sign of a queue.
	queue := max(backlog-video.Interval/2, 0)
	room := max(1-float64(queue)/float64(maxQueue), 0)
	return rate.Scale(usableShare * room * t.Weight / weights).Over(min(elapsed, 2*maxWait))
}
