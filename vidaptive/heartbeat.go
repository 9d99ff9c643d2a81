package vidaptive

import "time"

const (
	// Heartbeat frames are beatShare of the slack apart, so that one is still in time whenever the link returns.
	beatShare = 0.7
	// They stop after beatsLast. By then it is an outage, or a much slower link whose queue they would keep full.
	beatsLast = 1200 * time.Millisecond
)

// heartbeat sends a frame of the smallest size now and then while frames are skipped for a backlog. That frame waits at
// the bottleneck, so the picture returns as soon as the link does, and not a report later.
type heartbeat struct {
	// lastAt is the last frame of either kind, and ordinaryAt the last that was no beat.
	lastAt, ordinaryAt time.Time
}

func (h *heartbeat) due(capturedAt time.Time, slack time.Duration) bool {
	return float64(capturedAt.Sub(h.lastAt)) >= beatShare*float64(slack) && capturedAt.Sub(h.ordinaryAt) < beatsLast
}

func (h *heartbeat) onPlanned(capturedAt time.Time, beat bool) {
	h.lastAt = capturedAt
	if !beat {
		h.ordinaryAt = capturedAt
	}
}
