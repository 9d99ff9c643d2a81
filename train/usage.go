package train

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

// plannedShare is about the share of an estimate that the planner gives the encoders.
const plannedShare = 0.9

// usage measures the delivery rate, and scales it up to the estimate at which the planner would send that much.
type usage struct {
	rate              congestion.Rate
	delivered         filter.RateMeter
	startAt, reportAt time.Time
}

// onFeedback returns the time since the last report, up to a second.
func (u *usage) onFeedback(f congestion.Feedback) (elapsed time.Duration) {
	if u.startAt.IsZero() {
		u.startAt = f.At.Add(-defaultReportInterval)
		u.reportAt = u.startAt
	}
	elapsed, u.reportAt = min(f.At.Sub(u.reportAt), time.Second), f.At
	u.delivered.Add(f.At.Add(-elapsed/2), filter.AckedSize(f.Acks))
	filled := 1 - filter.Decay(f.At.Sub(u.startAt), filter.RateWindow) // The meter starts from zero.
	u.rate = u.delivered.Rate(f.At).Scale(1 / plannedShare / filled)
	return elapsed
}
