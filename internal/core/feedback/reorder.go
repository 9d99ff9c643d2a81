package feedback

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// reorderMemory is how long after a packet was overtaken the path is taken to reorder.
	reorderMemory = 10 * time.Second
	// maxReorderWindow bounds how much later a path that reorders can make the detection of a loss.
	maxReorderWindow = 50 * time.Millisecond
)

// reordering measures RACK's reordering window (RFC 8985): how long after a later packet one can still arrive.
type reordering struct {
	// newest is the highest packet that has arrived.
	newest int64
	// overtakenAt is the arrival of the packet that opened the newest gap.
	overtakenAt time.Duration
	// negatedWindow is a maximum, kept in a minimum filter.
	negatedWindow congestion.MinFilter
}

// onAcks takes a report's acks in order of arrival, and returns the window. That is zero if nothing is overtaken.
func (r *reordering) onAcks(now time.Time, acks []congestion.Ack) time.Duration {
	var window time.Duration
	for i := range acks {
		ack := &acks[i]
		if ack.Seq < r.newest {
			window = max(window, min(2*(ack.Arrival-r.overtakenAt)+time.Millisecond, maxReorderWindow))
			continue
		}
		if ack.Seq > r.newest+1 {
			r.overtakenAt = ack.Arrival
		}
		r.newest = ack.Seq
	}
	return -r.negatedWindow.Add(now, -window, reorderMemory)
}
