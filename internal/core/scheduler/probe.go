package scheduler

import (
	"time"

	"github.com/brisk-rtc/brisk/internal/core/filter"
	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
)

const (
	// probeInterval is how long a blocked sender waits before it sends a packet anyway. A receiver reports only when
	// packets arrive, so if the last ones were lost, nothing else would ever show it.
	probeInterval = 150 * time.Millisecond
	// mediaProbeInterval is long, since a probe on the media SSRC must be resent if it is lost.
	mediaProbeInterval = time.Second
)

// probe returns the smallest packet that draws feedback, once the path has been silent for a while.
func (s *Scheduler) probe(now time.Time, state *State) rtpstream.Transmission {
	var none rtpstream.Transmission
	if state.InFlight == 0 || state.InFallback {
		return none
	}
	st := s.probingStream(now)
	if st == nil {
		return none
	}
	silentSince := filter.Latest(s.videoSentAt, state.LastAckAt)
	due := silentSince.Add(max(probeInterval, state.FeedbackInterval+state.FeedbackInterval/4))
	if due.After(now) {
		s.wakeBy(due)
		return none
	}
	st.probedAt = now
	switch {
	case st.rtxDrawsFeedback(now, state):
		return st.Padding(1)
	case st.Head() != nil:
		return st.Dequeue(now, state.Acking())
	case !st.MidFrame(now):
		return st.MediaPadding(now, state.Acking())
	}
	return none
}

// CanProbe reports whether any video could send a probe.
func (s *Scheduler) CanProbe(now time.Time) bool { return s.probingStream(now) != nil }

// probingStream returns the video whose turn it is to probe, or nil. Videos take turns because the receiver may not
// read them all. One that has sent nothing has no header to put on padding, and can only send its first packet.
func (s *Scheduler) probingStream(now time.Time) *stream {
	var next *stream
	for _, st := range s.streams {
		able := !st.Audio && st.HasFeedback() && (st.Head() != nil || st.LastSent() != nil && st.Active(now))
		if able && (next == nil || st.probedAt.Before(next.probedAt)) {
			next = st
		}
	}
	return next
}

// rtxDrawsFeedback reports whether a probe may go on the RTX SSRC.
func (st *stream) rtxDrawsFeedback(now time.Time, state *State) bool {
	// If transport feedback has stopped, only receiver reports are left, and those are about media.
	if st.LastSent() == nil || st.RTXSSRC == 0 || state.RTX.Ignored() || state.FeedbackInDoubt {
		return false
	}
	// A receiver that has never acked RTX may be ignoring it, which only feedback on media could show.
	return state.RTX.Acked || now.Sub(st.LastSent().SentAt) <= mediaProbeInterval
}
