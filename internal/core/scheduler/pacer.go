package scheduler

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// pacerSlack is how much unused time a pacer may make up for, since timers fire late.
	pacerSlack = 2 * time.Millisecond
	// minSleep is the shortest sleep after a packet. Waking costs more than sending one, and an idle Go
	// process sleeps for no less anyway. Packets that fall due meanwhile leave together.
	minSleep = time.Millisecond
)

// pacer spaces packets. It keeps its debt in bytes, so that a new rate takes effect at once.
type pacer struct {
	// credit is in bytes, with the fraction that slow rates need.
	credit float64
	at     time.Time
}

// advance adds the credit earned since the last call, and returns when the next packet may leave.
func (p *pacer) advance(now time.Time, rate congestion.Rate, slack time.Duration) time.Time {
	perSecond := float64(rate) / 8
	if !p.at.IsZero() {
		p.credit = min(p.credit+perSecond*now.Sub(p.at).Seconds(), perSecond*slack.Seconds())
	}
	p.at = now
	if p.credit >= 0 {
		return now
	}
	return now.Add(time.Duration(-p.credit/perSecond*float64(time.Second)) + time.Microsecond)
}

func (p *pacer) spend(size congestion.Bytes) { p.credit -= float64(size) }
