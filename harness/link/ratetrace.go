package link

import (
	"math"
	"sort"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// rateTrace is a rate that changes in steps and repeats, kept as the bytes carried up to each change.
// It starts at zero, its times rise, and its last point, which ends the period, has carried something.
type rateTrace []ratePoint

type ratePoint struct {
	at time.Duration
	// carried is in bytes. It keeps fractions, so that short steps at a low rate add up.
	carried float64
}

func (r rateTrace) period() time.Duration { return r[len(r)-1].at }
func (r rateTrace) perPeriod() float64    { return r[len(r)-1].carried }

func (r rateTrace) carriedBy(t time.Duration) float64 {
	laps, rest := t/r.period(), t%r.period()
	i := sort.Search(len(r), func(i int) bool { return r[i].at > rest })
	from, to := r[i-1], r[i]
	part := float64(rest-from.at) / float64(to.at-from.at)
	return float64(laps)*r.perPeriod() + from.carried + part*(to.carried-from.carried)
}

// timeOf returns when the link has carried an amount above zero.
func (r rateTrace) timeOf(carried float64) time.Duration {
	laps := math.Ceil(carried/r.perPeriod()) - 1
	if laps > float64(Never/2/r.period()) {
		return Never
	}
	rest := min(max(carried-laps*r.perPeriod(), math.SmallestNonzeroFloat64), r.perPeriod())
	i := sort.Search(len(r), func(i int) bool { return r[i].carried >= rest })
	from, to := r[i-1], r[i]
	part := (rest - from.carried) / (to.carried - from.carried)
	return time.Duration(laps)*r.period() + from.at + time.Duration(math.Round(part*float64(to.at-from.at)))
}

func (r rateTrace) before(t time.Duration) congestion.Bytes {
	return congestion.Bytes(math.Round(r.carriedBy(t)))
}

func (r rateTrace) mean() congestion.Rate {
	return congestion.Rate(math.Round(r.perPeriod() * 8 / r.period().Seconds()))
}

func (r rateTrace) newServer() server {
	var spent float64 // the bytes of capacity so far, used or wasted
	return func(now time.Duration, size congestion.Bytes) (first, last time.Duration) {
		spent = max(spent, r.carriedBy(now))
		// A packet starts to cross with its first bit, which waits out a rate of zero.
		const bit = 1.0 / 8
		first = max(now, r.timeOf(spent+bit))
		spent += float64(size)
		return first, max(first, r.timeOf(spent))
	}
}
