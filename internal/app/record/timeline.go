package record

import (
	"time"

	"github.com/brisk-rtc/brisk/internal/app/receive"
)

const (
	// maxReordering is H.264's limit of 16 frames, at 15 fps.
	maxReordering = 1100 * time.Millisecond
	// tolerance keeps the jitter of sender reports out of the frame times. Nobody sees so small an error.
	tolerance = 10 * time.Millisecond
	// minStall is how far behind the sender's wall clock the leading track must fall to be given a gap.
	minStall = 500 * time.Millisecond
	// maxSkew is how far a frame's time may be from its arrival before a jump in the sender's clocks is disbelieved.
	maxSkew = 30 * time.Second
)

// timeline gives each frame its time in the recording. A track runs by its RTP clock, and sender reports keep the
// tracks in step. The first sound leads and the others follow it, since a correction is heard more than it is seen.
type timeline struct {
	// start is time zero on our clock, and origin on the sender's. Origin is zero until a report has come.
	start, origin time.Time
	lead          *clock
}

// clock is one track's place on the timeline.
type clock struct {
	sound, begun bool
	// offset turns a frame's Elapsed into its time.
	offset time.Duration
	// last is the latest frame's time, elapsed its Elapsed, and step how long that frame is taken to last.
	last, elapsed, step time.Duration
	// stale identifies the sender report that was current when the RTP clock jumped, by the wall time that it gives
	// to Elapsed zero. That report no longer holds, so the track is not corrected until another comes.
	stale time.Time
}

// add starts a track where its sender report puts it or, with none, when its first frame arrived.
func (t *timeline) add(first receive.Frame) *clock {
	c := &clock{sound: !first.Codec.IsVideo(), elapsed: first.Elapsed}
	if t.lead == nil {
		t.start = first.At
	}
	if t.lead == nil || c.sound && !t.lead.sound {
		t.lead = c
	}
	c.last = first.At.Sub(t.start)
	if lag, known := t.lag(first, c.last); known {
		c.last += lag
	}
	c.offset = c.last - first.Elapsed
	return c
}

// lag returns a frame's time by its sender report, less at. It returns false if there is no report to believe.
func (t *timeline) lag(frame receive.Frame, at time.Duration) (time.Duration, bool) {
	if frame.Captured.IsZero() {
		return 0, false
	}
	if t.origin.IsZero() {
		t.origin = frame.Captured.Add(-at)
	}
	reported := frame.Captured.Sub(t.origin)
	return reported - at, (reported-at).Abs() < maxSkew || (reported-frame.At.Sub(t.start)).Abs() < maxSkew
}

// place returns a frame's time.
func (t *timeline) place(c *clock, frame receive.Frame) time.Duration {
	step, epoch := frame.Elapsed-c.elapsed, frame.Captured.Add(-frame.Elapsed)
	arrived := frame.At.Sub(t.start)
	switch {
	case !c.begun:
		c.begun = true
		return c.last
	case frame.Codec == receive.H264 && step < 0 && -step < maxReordering: // A B-frame follows one that is shown later.
		c.step = min(c.step, -step)
		return frame.Elapsed + c.offset
	case step < 0, step > maxSkew && frame.Elapsed+c.offset > arrived+maxSkew: // The RTP clock has jumped.
		c.offset, c.stale = max(c.last+c.step, arrived)-frame.Elapsed, epoch
	case epoch.Sub(c.stale).Abs() > time.Microsecond: // It is not the stale report.
		t.correct(c, frame, min(step, c.step))
	}
	at := max(frame.Elapsed+c.offset, c.last+time.Millisecond)
	c.last, c.elapsed, c.step = at, frame.Elapsed, at-c.last
	return at
}

// correct moves a track towards where its sender report puts it. Times must rise, so it goes back by at most half
// an interval for each frame.
func (t *timeline) correct(c *clock, frame receive.Frame, interval time.Duration) {
	at := frame.Elapsed + c.offset
	switch lag, known := t.lag(frame, at); {
	case c == t.lead && !frame.Captured.IsZero() && (!known || lag < minStall):
		t.origin = frame.Captured.Add(-at)
	case known && lag.Abs() > tolerance:
		c.offset += max(lag, -max(interval, tolerance)/2)
	}
}
