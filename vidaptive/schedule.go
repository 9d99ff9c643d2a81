package vidaptive

import "time"

const (
	// A frame that comes within burstShare of an interval after the last is part of a burst.
	burstShare = 0.75
	// maxEarly bounds the queue that one burst may build.
	maxEarly = 250 * time.Millisecond
	// lagFrames is how many frames the lag is averaged over.
	lagFrames = 8
)

// schedule says when each frame would have come from a source that hands its frames over evenly. The later frames of
// a burst wait behind the first. That wait is no sign of a slower link, and must not make them smaller.
type schedule struct {
	offeredAt, dueAt time.Time
	// lag is the mean time from a frame's capture until it is due. No choice of size can shorten that.
	lag time.Duration
}

func (s *schedule) onFrame(now, capturedAt time.Time, interval time.Duration) {
	var early time.Duration
	if float64(now.Sub(s.offeredAt)) < burstShare*float64(interval) {
		early = min(max(s.dueAt.Add(interval).Sub(now), 0), maxEarly)
	}
	s.offeredAt, s.dueAt = now, now.Add(early)
	s.lag += (s.dueAt.Sub(capturedAt) - s.lag) / lagFrames
}
