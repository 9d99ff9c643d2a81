package engine

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// courtesyBacklog is all the queue that a frame beyond its plan may build at the bottleneck, if it has to
// give way. There it would delay every packet; here in the pacer it delays only its own, and can be dropped.
const courtesyBacklog = 20 * time.Millisecond

// nextVideo returns the stream whose packet is to leave, or nil. Streams take turns by weight.
func (e *Engine) nextVideo(now time.Time, budget congestion.Budget) *Stream {
	var next *Stream
	for _, s := range e.streams {
		if s.queue.Len() == 0 {
			continue
		}
		if s.queue.Front().unplanned && budget.Backlog > courtesyBacklog && e.givesWay(now, s) {
			e.wakeBy(now.Add(min(budget.Backlog-courtesyBacklog, courtesyBacklog)))
			continue
		}
		// A stream earns no turns while it has nothing to send.
		if s.share.served = max(s.share.served, e.served); next == nil || s.share.served < next.share.served {
			next = s
		}
	}
	if next != nil {
		e.served = next.share.served
		next.share.served += float64(next.queue.Front().wireSize()) / next.share.weight
	}
	return next
}

// givesWay reports whether other streams run, or this one has more than the path takes and cannot be told to skip.
func (e *Engine) givesWay(now time.Time, s *Stream) bool {
	if s.steering != asking && s.queueAge(now) > e.config.Planner.Deadline {
		return true
	}
	for _, other := range e.streams {
		if other != s && other.active(now) {
			return true
		}
	}
	return false
}
