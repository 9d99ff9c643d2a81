package fallback

import (
	"cmp"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/feedback"
	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
)

const (
	// A receiver that sends receiver reports but no transport feedback for silentWithReports is not going to send any.
	// One that sends nothing at all may be behind an outage, and gets silentWithout.
	silentWithReports = 600 * time.Millisecond
	silentWithout     = 2 * time.Second

	// The first transport feedback comes within firstFeedbackDue on all but satellite paths. Until it is known why it
	// has not, video goes on at overdueRate, which adds some 30 kB to the queue if the cause is an outage.
	firstFeedbackDue = 500 * time.Millisecond
	overdueRate      = 150 * congestion.Kbps
)

// Monitor decides when the fallback takes over: when transport feedback was not negotiated, never comes, or stops.
type Monitor struct {
	active                      bool
	firstVideoAt, firstReportAt time.Time
	// unansweredSince is when a receiver report first showed a packet that was sent after the last transport feedback.
	unansweredSince time.Time
	// stopped is set once another has shown one sent well after that: packets arrive, but feedback has stopped.
	stopped bool
}

// Active reports whether the fallback is in charge.
func (m *Monitor) Active() bool { return m.active }

// InDoubt reports whether transport feedback may have stopped.
func (m *Monitor) InDoubt() bool { return !m.unansweredSince.IsZero() }

// OnVideoSent takes the time of each video packet.
func (m *Monitor) OnVideoSent(now time.Time) { m.firstVideoAt = cmp.Or(m.firstVideoAt, now) }

// OnReceiverReport takes the newest packet that a reception report shows to have arrived, which may be nil.
func (m *Monitor) OnReceiverReport(now time.Time, newest *rtpstream.Packet, status feedback.Status) {
	m.firstReportAt = cmp.Or(m.firstReportAt, now)
	// A receiver that reports by packet count owes nothing until it has enough packets.
	reportIsDue := status.Unreported > 2*status.MinReport
	if newest == nil || !newest.Stream.HasFeedback() || !newest.SentAt.After(status.LastAckAt) || !reportIsDue {
		return
	}
	m.unansweredSince = cmp.Or(m.unansweredSince, now)
	m.stopped = m.stopped || newest.SentAt.Sub(m.unansweredSince) >= silentWithReports
}

// Update decides whether the fallback is in charge, and reports whether it has just taken over.
func (m *Monitor) Update(now, lastAckAt time.Time, streams []*rtpstream.Stream) (started bool) {
	wasActive := m.active
	switch {
	case !negotiatedForVideo(streams): // Feedback on audio alone says too little about the link.
		m.active = true
	case lastAckAt.IsZero():
		m.active = m.active || m.neverComes(now)
	default:
		if !lastAckAt.Before(m.unansweredSince) {
			m.unansweredSince, m.stopped = time.Time{}, false
		}
		m.active = m.stopped
	}
	return m.active && !wasActive
}

// negotiatedForVideo is also true while there is no video.
func negotiatedForVideo(streams []*rtpstream.Stream) bool {
	hasVideo := false
	for _, s := range streams {
		if !s.Audio && s.HasFeedback() {
			return true
		}
		hasVideo = hasVideo || !s.Audio
	}
	return !hasVideo
}

func (m *Monitor) neverComes(now time.Time) bool {
	if !m.firstReportAt.IsZero() && now.Sub(m.firstReportAt) >= feedback.MaxInterval {
		return m.videoFor(now, silentWithReports)
	}
	return m.videoFor(now, silentWithout)
}

func (m *Monitor) videoFor(now time.Time, d time.Duration) bool {
	return !m.firstVideoAt.IsZero() && now.Sub(m.firstVideoAt) >= d
}

// BeforeFeedback returns the budget to use while no transport feedback has come. It keeps some video going once
// that is overdue, where the controller would wait with a full window.
func (m *Monitor) BeforeFeedback(now time.Time, budget congestion.Budget) congestion.Budget {
	if m.videoFor(now, firstFeedbackDue) {
		return withoutWindow(min(budget.Rate, overdueRate))
	}
	return budget
}
