package steer

import (
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// bulkShare leaves the link idle for part of each frame interval, as video does, and covers SCTP's headers.
	bulkShare = 0.78
	// A transfer that has not asked for bulkIdle has ended, and has no share.
	bulkIdle = 100 * time.Millisecond
	// A transfer's bytes follow each frame, so that they do not disturb its packet train. When no frame comes
	// for maxBulkWait, they go by themselves.
	maxBulkWait = 45 * time.Millisecond
	// The pacer has paused once it has sent nothing for trainGap. Padding may extend a frame's train.
	trainGap = 4 * time.Millisecond
	// videoHeadroom times what the video uses is kept for it. A transfer may take the rest.
	videoHeadroom = 1.3
	// A transfer's rate falls to nothing as the bottleneck's queue grows to bulkHorizon.
	bulkHorizon = 100 * time.Millisecond
)

// Bulk is a transfer that shares the path with the video, but that Brisk neither sends nor has feedback on.
type Bulk struct {
	Weight             float64
	askedAt, grantedAt time.Time
}

// OnSent takes a packet as it leaves.
func (a *Allocator) OnSent(p congestion.Packet) {
	if p.Kind == congestion.Video {
		a.videoAt = p.SentAt
	}
	if p.Kind != congestion.Audio {
		a.sentAt = p.SentAt
	}
}

// FitToBulk keeps the scheduler's packets clear of a transfer's bytes. A packet train that waited behind them would
// measure too little. So frames are not dithered, and padding waits for the next frame.
func (a *Allocator) FitToBulk(now time.Time, budget *congestion.Budget) {
	for _, b := range a.bulks {
		if now.Sub(b.grantedAt) > bulkIdle {
			continue
		}
		budget.Dither = 0
		if b.grantedAt.After(a.videoAt) {
			budget.Train = 0
		}
	}
}

// weights returns the sums for the active transfers, and for the active videos.
func (a *Allocator) weights(now time.Time) (bulk, video float64) {
	a.bulks = slices.DeleteFunc(a.bulks, func(b *Bulk) bool { return now.Sub(b.askedAt) > bulkIdle })
	if len(a.bulks) == 0 {
		return 0, 0
	}
	for _, b := range a.bulks {
		bulk += b.Weight
	}
	a.findSources(now)
	for _, source := range a.sources {
		video += source[0].Weight
	}
	return bulk, video
}

// VideoShare returns the part of the rate that transfers leave to video.
func (a *Allocator) VideoShare(now time.Time) float64 {
	bulk, video := a.weights(now)
	if video == 0 {
		return 1
	}
	return video / (bulk + video)
}

// GrantBulk returns how many bytes a transfer may write now. It must be asked every few milliseconds. Without video
// there is no estimate, and limited is false.
func (a *Allocator) GrantBulk(now time.Time, b *Bulk, c *Conditions) (size congestion.Bytes, limited bool) {
	b.askedAt = now
	if !slices.Contains(a.bulks, b) {
		a.bulks = append(a.bulks, b)
	}
	bulk, video := a.weights(now)
	if video == 0 {
		return 0, false
	}
	var used congestion.Rate
	for _, s := range a.active {
		used += s.share.used.Rate(now)
	}
	elapsed := now.Sub(b.grantedAt)
	if elapsed < maxBulkWait && (now.Sub(a.sentAt) < trainGap || !a.videoAt.After(b.grantedAt)) {
		return 0, true
	}
	b.grantedAt = now
	whole := c.Rate.Scale(1 / a.VideoShare(now))
	rate := whole - min(c.Rate, used.Scale(videoHeadroom))
	// The frame that has just left is part of the backlog, and no sign of a queue.
	queue := max(c.Budget.Backlog-a.active[0].Cadence.Interval()/2, 0)
	room := max(1-float64(queue)/float64(bulkHorizon), 0)
	return rate.Scale(bulkShare * room * b.Weight / bulk).Over(min(elapsed, 2*maxBulkWait)), true
}
