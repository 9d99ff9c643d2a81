package steer

import (
	"cmp"
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

const (
	// A source keeps usageHeadroom times what it uses, and lends the rest of its share to the others.
	usageHeadroom = 2
	// measureUsageAfter gives a new source's meter time to fill.
	measureUsageAfter = 2 * filter.RateWindow

	// A simulcast layer is worth sending from minPerPixel, and has enough at fullPerPixel, in bits a
	// second. After headroom, that is about what libwebrtc gives 720p: 0.6 to 2.5 Mbps.
	minPerPixel  = 0.8
	fullPerPixel = 3
	// A layer comes on with layerMargin to spare, and stays off for layerRest, since each start costs a key frame.
	layerMargin = 1.25
	layerRest   = 2 * time.Second
)

// share is a video's part of the connection.
type share struct {
	// rate is the result of the last allocation.
	rate congestion.Rate
	// used is what the application has written, since firstAt.
	used    filter.RateMeter
	firstAt time.Time

	// pixels is zero until the application has given the size.
	pixels     int
	layerOn    bool
	layerOffAt time.Time
}

func (s *share) onWritten(now time.Time, queued congestion.Bytes) {
	s.firstAt = cmp.Or(s.firstAt, now)
	if queued > 0 {
		s.used.Add(now, queued)
	}
}

func (s *Stream) isLayer() bool { return s.RID != "" && s.share.pixels > 0 }

// layerIsOff reports whether the stream is a simulcast layer that is refused, or has no room.
func (s *Stream) layerIsOff() bool { return s.Refused || s.isLayer() && !s.share.layerOn }

// allocate shares a rate among the videos by weight. One that is idle gets what it would on joining.
func (a *Allocator) allocate(now time.Time, rate congestion.Rate) {
	var borrowers float64
	var spare congestion.Rate
	weights := a.findSources(now)
	for _, s := range a.streams {
		s.share.rate = rate.Scale(s.Weight / (weights + s.Weight))
	}
	for _, source := range a.sources {
		unused := source.unused(now, rate.Scale(source[0].Weight/weights))
		spare += unused
		if unused == 0 {
			borrowers += source[0].Weight
		}
	}
	for _, source := range a.sources {
		allocation := rate.Scale(source[0].Weight / weights)
		if source.unused(now, allocation) == 0 {
			allocation += spare.Scale(source[0].Weight / borrowers)
		}
		source.split(min(allocation, cmp.Or(source[0].PeerCap, allocation)))
	}
}

// source is the active streams that show one picture: the layers of a simulcast, smallest first, or a single stream.
type source []*Stream

// findSources groups the active videos into sources, and returns the sum of their weights.
func (a *Allocator) findSources(now time.Time) (weights float64) {
	a.active, a.sources = a.active[:0], a.sources[:0]
	for _, s := range a.streams {
		if !s.Audio && !s.Refused && s.Active(now) {
			a.active = append(a.active, s)
		}
	}
	slices.SortStableFunc(a.active, func(x, y *Stream) int {
		return cmp.Or(cmp.Compare(x.MID, y.MID), cmp.Compare(x.share.pixels, y.share.pixels))
	})
	for rest := a.active; len(rest) > 0; {
		layers := 1
		for rest[0].isLayer() && layers < len(rest) && rest[layers].MID == rest[0].MID {
			layers++
		}
		rest[0].switchLayer(now, true)
		weights += rest[0].Weight
		a.sources, rest = append(a.sources, rest[:layers]), rest[layers:]
	}
	return weights
}

func (source source) unused(now time.Time, allocation congestion.Rate) congestion.Rate {
	for _, s := range source {
		if s.Queued() > 0 || s.share.firstAt.IsZero() || now.Sub(s.share.firstAt) < measureUsageAfter {
			return 0
		}
		allocation -= usageHeadroom * s.share.used.Rate(now)
	}
	return max(allocation, 0)
}

// split fills the layers that are on from the smallest up. The largest of them gets all that is left.
func (source source) split(rate congestion.Rate) {
	for i, s := range source {
		s.share.rate = rate
		if i+1 < len(source) && source[i+1].share.layerOn {
			s.share.rate = min(rate, s.perPixel(fullPerPixel))
		}
		rate -= s.share.rate
	}
}

// switchLayers keeps a layer on if the source's allocation fills all layers below it and leaves it enough.
func (source source) switchLayers(now time.Time) {
	var rate congestion.Rate
	for _, s := range source {
		rate += s.share.rate
	}
	left := rate
	for i, s := range source[1:] {
		left -= source[i].perPixel(fullPerPixel)
		fits := left >= s.perPixel(minPerPixel)
		if !s.share.layerOn {
			fits = left >= s.perPixel(minPerPixel*layerMargin) && now.Sub(s.share.layerOffAt) >= layerRest
		}
		s.switchLayer(now, fits && source[i].share.layerOn)
	}
	source.split(rate)
}

func (s *Stream) switchLayer(now time.Time, on bool) {
	if !s.isLayer() || on == s.share.layerOn {
		return
	}
	s.share.layerOn = on
	if on {
		s.RequestKeyframe(now)
	} else {
		s.share.layerOffAt = now
	}
}

func (s *Stream) perPixel(bitsPerSecond float64) congestion.Rate {
	return congestion.Rate(s.share.pixels).Scale(bitsPerSecond)
}

// Load is the active videos of a connection, taken together.
type Load struct {
	// Weight is zero if there are none.
	Weight float64
	// Used is the recent rate of what they have written, and Interval the frame interval of the first.
	Used     congestion.Rate
	Interval time.Duration
}

// Load returns what the videos claim of the connection.
func (a *Allocator) Load(now time.Time) (load Load) {
	load.Weight = a.findSources(now)
	for _, s := range a.active {
		load.Used += s.share.used.Rate(now)
		load.Interval = cmp.Or(load.Interval, s.Cadence.Interval())
	}
	return load
}
