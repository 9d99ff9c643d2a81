package link

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// mtu is the size of the largest IP packet, and of one delivery opportunity in a trace.
const mtu congestion.Bytes = 1500

// Capacity is what a bottleneck can carry over time. [Constant], [Steps], [ReadTrace], [Cellular] and [WiFi]
// make one. It never changes, so any number of links may share it.
type Capacity struct {
	name   string
	shape  shape
	offset time.Duration
	// description is set for a trace file.
	description string
}

// shape is a kind of capacity, on its own time axis.
type shape interface {
	// before returns what can be carried in [0, t).
	before(t time.Duration) congestion.Bytes
	mean() congestion.Rate
	newServer() server
}

// server is a bottleneck that carries packets in order of arrival. It returns when the first and the last byte cross,
// for a packet that arrives now.
type server func(now time.Duration, size congestion.Bytes) (first, last time.Duration)

// From returns c as it is from offset on.
func (c Capacity) From(offset time.Duration) Capacity {
	c.offset += offset
	return c
}

// Between returns what c can carry in [from, to).
func (c Capacity) Between(from, to time.Duration) congestion.Bytes {
	from = max(from, 0)
	if c.shape == nil || to <= from {
		return 0
	}
	return c.shape.before(c.offset+min(to, maxTime)) - c.shape.before(c.offset+min(from, maxTime))
}

// Steady reports whether c has one rate all the time.
func (c Capacity) Steady() bool {
	list, stepped := c.shape.(steps)
	return stepped && !slices.ContainsFunc(list, func(step Step) bool { return step.Rate != list[0].Rate })
}

// String names c: by its rates, its generator, or the base name of its file.
func (c Capacity) String() string {
	if c.offset != 0 {
		return c.name + " from " + c.offset.String()
	}
	return c.name
}

// Description says how a trace file was read: its format, units, length and mean rate.
// It is empty for a capacity that is not from a file.
func (c Capacity) Description() string { return c.description }

func (c Capacity) validate() error {
	if c.shape == nil {
		return errors.New("the link has no capacity: give it a rate or a trace")
	}
	if list, stepped := c.shape.(steps); stepped { // A trace is checked as it is read.
		return cmp.Or(list.validate(), checkTime("start offset", c.offset))
	}
	return checkTime("start offset", c.offset)
}
