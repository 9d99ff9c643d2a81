package source

import (
	"time"

	"github.com/brisk-rtc/brisk/internal/app/media"
)

const (
	// maxLag is how late a frame may be. A later one resets the clock, or is dropped if a newer picture is waiting.
	maxLag = 100 * time.Millisecond
	// A live input whose frames have twice been held up within recurWithin hands them over in bursts, as some muxers
	// do. Its frames are then played by their timestamps, up to maxHold after they came.
	recurWithin, maxHold = 3 * time.Second, 2 * time.Second
	// The clock moves by this share of each frame's lateness, and so follows a source whose clock runs slow.
	driftShare = 64
)

// clock turns an input's timestamps into capture times, for its video and its sound alike.
type clock struct {
	// origin is when the input's time was zero.
	origin time.Time
	// first and timing are those of the first frame.
	first  time.Duration
	timing media.Timing

	// late is how long after its time the last frame came.
	late                time.Duration
	heldUpAt, holdUntil time.Time
}

func (c *clock) timeOf(at time.Duration) time.Time { return c.origin.Add(at) }

// set makes a time of the input the present.
func (c *clock) set(now time.Time, at time.Duration) { c.origin = now.Add(-at) }

// follow takes each frame of a live input as it comes. It keeps the quickest frames on time, so that no delay builds.
func (c *clock) follow(now time.Time, at time.Duration) {
	if c.origin.IsZero() {
		c.set(now, at)
	}
	late := now.Sub(c.timeOf(at))
	if late-c.late > maxLag {
		if now.Sub(c.heldUpAt) < recurWithin && c.timing == media.Timestamps {
			c.holdUntil = now.Add(recurWithin)
		}
		c.heldUpAt = now
	}
	holds := now.Before(c.holdUntil) && late > -maxHold
	switch {
	case late > maxLag, late < 0 && !holds:
		c.set(now, at)
	case late > 0:
		c.origin = c.origin.Add(late / driftShare)
	}
	c.late = now.Sub(c.timeOf(at))
}
