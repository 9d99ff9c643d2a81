package train

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

const (
	defaultReportInterval = 100 * time.Millisecond
	// maxReportInterval is a little over the longest that browsers wait.
	maxReportInterval = 300 * time.Millisecond
	// A report is missed once it is late by this share of the interval, and by reportJitter.
	reportLateness = 0.2
	reportJitter   = 5 * time.Millisecond
	// heldMemory spans several reports, and is much shorter than the life of a minimum RTT.
	heldMemory = time.Second
)

// reportClock detects missing reports. A receiver reports at a steady interval if anything has arrived, so a missing
// report shows that nothing had arrived when it was due.
type reportClock struct {
	lastAt time.Time
	// The interval is the median of the last gaps, which a stall does not lengthen.
	gaps     filter.Gaps
	interval time.Duration
	// silentUntil is the time up to which every arrival is known.
	silentUntil time.Time
	// held is the least that recent reports were late by. That much is a longer return path, and not a stall.
	held congestion.MinFilter
}

// onReport takes a report's time, and how long before that its last ack would have come.
func (r *reportClock) onReport(now time.Time, held time.Duration) {
	r.held.Add(now, max(held, 0), heldMemory)
	switch gap := now.Sub(r.lastAt); {
	case r.lastAt.IsZero():
		r.interval = defaultReportInterval
	case gap > time.Millisecond: // Closer than that, they are parts of one report.
		_, median := r.gaps.Add(gap) // An interval that is too short would be read as silence.
		r.interval = min(median, maxReportInterval)
	}
	r.lastAt, r.silentUntil = now, now
}

// advance reports whether another report has been missed.
func (r *reportClock) advance(now time.Time) bool {
	if r.lastAt.IsZero() {
		return false
	}
	margin := time.Duration(reportLateness*float64(r.interval)) + reportJitter
	until := r.lastAt.Add((now.Sub(r.lastAt) - margin).Truncate(r.interval))
	if !until.After(r.silentUntil) {
		return false
	}
	r.silentUntil = until
	return true
}
