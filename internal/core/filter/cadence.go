package filter

import (
	"cmp"
	"time"
)

const (
	// usualInterval stands in until a source has shown its own.
	usualInterval = time.Second / 30
	// Intervals are held between those of 240 fps and 1 fps.
	minInterval = time.Second / 240
	maxInterval = time.Second

	// A decoder or a network camera may hand frames over in bursts, less than burstGap apart. Where
	// burstyShare of the last meanOver gaps are that short, the median says nothing and the mean is taken.
	burstGap    = 8 * time.Millisecond
	burstyShare = 0.25
	meanOver    = 32
	// A gap over longestLull is a pause, and is left out of the mean.
	longestLull = 500 * time.Millisecond
)

// Cadence learns a source's frame interval. It takes the median of the last few gaps, which a
// pause or a late frame does not move. The zero value is ready to use.
type Cadence struct {
	last time.Time
	gaps Gaps
	// mean is of the last gaps, of which there are counted, and short is the share of them within bursts.
	mean    time.Duration
	short   float64
	counted int
	// interval is zero until there is a gap.
	interval time.Duration
}

// Tick notes a frame's time.
func (c *Cadence) Tick(at time.Time) {
	if !c.last.IsZero() && at.After(c.last) {
		usual, _ := c.gaps.Add(at.Sub(c.last))
		c.average(at.Sub(c.last))
		if c.short > burstyShare {
			usual = c.mean
		}
		c.interval = min(max(usual, minInterval), maxInterval)
	}
	c.last = at
}

func (c *Cadence) average(gap time.Duration) {
	if gap > longestLull {
		return
	}
	c.counted = min(c.counted+1, meanOver)
	c.mean += (gap - c.mean) / time.Duration(c.counted)
	c.short *= 1 - 1.0/meanOver
	if gap < burstGap {
		c.short += 1.0 / meanOver
	}
}

// Interval returns the time between frames.
func (c *Cadence) Interval() time.Duration { return cmp.Or(c.interval, usualInterval) }

// Last returns the time of the last frame, or zero if there was none.
func (c *Cadence) Last() time.Time { return c.last }
