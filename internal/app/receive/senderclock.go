package receive

import (
	"time"

	"github.com/pion/rtcp"
)

// minClockStep is the least that counts as the sender's wall clock being set. Reports jitter by less.
const minClockStep = 500 * time.Millisecond

var ntpEpoch = time.Date(1900, 1, 1, 0, 0, 0, 0, time.UTC)

// senderClock maps a stream's RTP timestamps to the sender's wall clock (RFC 3550, section 6.4.1).
type senderClock struct {
	// wall is the time of timestamp. It is zero until a report has come.
	wall      time.Time
	timestamp uint32
	// offset is the sender's clock less ours at the last report. steps sums the jumps of that clock, as when NTP sets
	// it, and is taken off its times.
	offset, steps time.Duration
}

func (c *senderClock) onReport(now time.Time, report *rtcp.SenderReport, clockRate int64) {
	if report.NTPTime == 0 { // The sender has no wall clock.
		return
	}
	wall := ntpEpoch.Add(ticksToDuration(int64(report.NTPTime>>1), 1<<31))
	offset := wall.Sub(now)
	// A clock that was set moves against both the RTP clock and ours. A stalled source moves only the first,
	// and a delayed report only the second.
	moved := wall.Add(-c.steps).Sub(c.timeOf(report.RTPTime, clockRate))
	if !c.wall.IsZero() && moved.Abs() > minClockStep && (offset-c.offset-moved).Abs() < moved.Abs()/2 {
		c.steps += moved
	}
	c.wall, c.timestamp, c.offset = wall.Add(-c.steps), report.RTPTime, offset
}

// timeOf returns the zero time if no report has come.
func (c *senderClock) timeOf(timestamp uint32, clockRate int64) time.Time {
	if c.wall.IsZero() {
		return time.Time{}
	}
	return c.wall.Add(ticksToDuration(int64(int32(timestamp-c.timestamp)), clockRate))
}
