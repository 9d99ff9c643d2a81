// Package selector chooses which of several encodings of one video to forward. It changes only at key frames, so
// the receiver never gets a frame that it cannot decode.
package selector

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
	"github.com/brisk-rtc/brisk/internal/core/steer"
)

const (
	// rateMemory spans a camera's key frame interval.
	rateMemory = 3 * time.Second
	// A source that has been silent for sourceTimeout cannot be chosen.
	sourceTimeout = time.Second
	// The wanted source is kept while the path carries keepMargin times its bitrate, which covers the headers.
	// A larger one needs upMargin times its own for upAfter.
	keepMargin = 1.05
	upMargin   = 1.25
	upAfter    = 1500 * time.Millisecond
	// Frames stop once they would wait maxWait, or half of that if another source is to follow. They start again at
	// a key frame that would wait less. Otherwise the queue would grow for a whole key frame interval.
	maxWait = 500 * time.Millisecond
)

// None stands for no source.
const None = -1

// Selector chooses among sources that are numbered from 0.
type Selector struct {
	sources []source
	// current has had every frame sent since a key frame. It gives way to wanted at that one's next key frame.
	current, wanted int
	// roomSince is zero unless there is room for a larger source than the wanted one.
	roomSince time.Time
	probe     probe
	probeRate congestion.Rate
	// larger is the bitrate of the next source above the current one, or zero. Overloaded is set while frames are
	// stopped because they would wait too long.
	larger     float64
	overloaded bool
}

// source measures a bitrate as the ratio of two sums that decay alike.
type source struct {
	bits, seconds float64
	at            time.Time
}

func (s *source) rate() float64 { return s.bits / max(s.seconds, 0.5) }

// New returns a selector that forwards nothing until a key frame.
func New(sources int) *Selector {
	return &Selector{sources: make([]source, sources), current: None, wanted: None}
}

// Current returns the source that is being forwarded, or [None].
func (s *Selector) Current() int { return s.current }

// Wanted returns the source that the path has room for, or [None] before any has written.
func (s *Selector) Wanted() int { return s.wanted }

// Count takes the bytes of a source, whether or not they are forwarded.
func (s *Selector) Count(now time.Time, index int, size congestion.Bytes) {
	source := &s.sources[index]
	if gap := now.Sub(source.at); gap < sourceTimeout {
		keep := filter.Decay(gap, rateMemory)
		source.bits, source.seconds = source.bits*keep, source.seconds*keep+gap.Seconds()
	}
	source.bits, source.at = source.bits+8*float64(size), now
}

// Admit reports whether to forward a frame that begins now.
func (s *Selector) Admit(now time.Time, index int, keyframe bool, network steer.Room) bool {
	before := s.wanted
	s.choose(now, float64(network.Rate))
	s.updateProbe(now, before, network.Rate)
	if index == s.current && (network.Wait > maxWait || index != s.wanted && network.Wait > maxWait/2) {
		s.current, s.overloaded = None, true
	}
	if index == s.wanted && keyframe && network.Wait <= maxWait {
		s.current, s.overloaded = index, false
	}
	return index == s.current
}

// HoldsBack reports whether the path is too slow for all that the sources offer.
func (s *Selector) HoldsBack() bool { return s.overloaded || s.larger > 0 }

// Interrupt says that a frame was not sent after all, so that nothing is until a key frame.
func (s *Selector) Interrupt() { s.current = None }

func (s *Selector) choose(now time.Time, rate float64) {
	best := s.largestWithin(now, rate/upMargin)
	switch {
	case s.wanted == None || !s.isLive(now, s.wanted) || s.sources[s.wanted].rate() > rate/keepMargin:
		s.wanted, s.roomSince = best, time.Time{}
	case s.sources[best].rate() <= s.sources[s.wanted].rate():
		s.roomSince = time.Time{}
	case s.roomSince.IsZero():
		s.roomSince = now
	case now.Sub(s.roomSince) >= upAfter:
		s.wanted, s.roomSince = best, time.Time{}
	}
}

func (s *Selector) isLive(now time.Time, index int) bool {
	return now.Sub(s.sources[index].at) < sourceTimeout
}

// largestWithin returns the live source with the highest bitrate within a limit, or else the one with the lowest.
func (s *Selector) largestWithin(now time.Time, limit float64) int {
	best := None
	for i := range s.sources {
		if !s.isLive(now, i) {
			continue
		}
		rate := s.sources[i].rate()
		if best == None {
			best = i
		} else if other := s.sources[best].rate(); other > limit && rate < other || rate <= limit && rate > other {
			best = i
		}
	}
	return best
}
