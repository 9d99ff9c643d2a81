// Package fallback controls the rate for a receiver that sends no transport feedback.
package fallback

import (
	"math"
	"time"

	"github.com/gammazero/deque"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

const (
	startRate = 600 * congestion.Kbps
	minRate   = 50 * congestion.Kbps
	// The loss-based rule of draft-ietf-rmcat-gcc: grow under 2% loss, hold to 10%, and cut above.
	growBelowLoss   = 0.02
	cutAboveLoss    = 0.10
	growthPerSecond = 1.08
	// headroom bounds the rate by a multiple of what is really sent, and is also the pacing gain.
	headroom = 2

	// The rate grows while the queue is under growBelowQueue, which is more than a frame's own time on the link.
	// Above cutAboveQueue it falls to the draft's β times the delivery rate.
	growBelowQueue = 40 * time.Millisecond
	cutAboveQueue  = 100 * time.Millisecond
	beta           = 0.85
	// While the queue drains, video goes on at drainShare of the rate. A drain lasts until the next report at most,
	// and for maxDrain if none comes.
	drainShare = 0.1
	maxDrain   = 5 * time.Second
)

// Controller follows the loss and the backlog in receiver reports, and REMB.
type Controller struct {
	rate, remb congestion.Rate
	sent       filter.RateMeter
	progress   progress
	reportAt   time.Time
	drainUntil time.Time
}

// Restart returns to the start rate.
func (c *Controller) Restart() { *c = Controller{rate: startRate, remb: c.remb, sent: c.sent} }

// OnSent takes each packet as it leaves.
func (c *Controller) OnSent(p congestion.Packet) {
	c.sent.Add(p.SentAt, p.Size)
	c.progress.sent += p.Size
}

// OnVideoSent follows OnSent for the first transmission of a video packet, with its RTP numbers.
func (c *Controller) OnVideoSent(now time.Time, ssrc uint32, seq uint16) {
	c.progress.add(now, ssrc, seq)
}

// RemoveStream forgets a stream.
func (c *Controller) RemoveStream(ssrc uint32) { delete(c.progress.streams, ssrc) }

// OnWithheld counts a frame that was not sent because the rate is too low for it. The rate is bounded by what is
// sent, so it would otherwise never grow to what such frames need.
func (c *Controller) OnWithheld(now time.Time, size congestion.Bytes) { c.sent.Add(now, size) }

// Report is one stream's block of a receiver report.
type Report struct {
	SSRC       uint32
	HighestSeq uint16
	Loss       float64
	// RTT is from the report's timestamps, or zero if it has none.
	RTT time.Duration
}

// OnReceiverReport takes a block of a receiver report. Each stream's latest block counts until its next.
func (c *Controller) OnReceiverReport(now time.Time, report Report) {
	elapsed := min(now.Sub(c.reportAt), time.Second).Seconds()
	c.reportAt = now
	path := c.progress.onReport(now, report)
	switch {
	case path.queue > cutAboveQueue && path.delivered > 0:
		c.rate = min(c.rate, path.delivered.Scale(beta))
		c.drainUntil = now.Add(min(path.delivered.TimeFor(path.backlog), maxDrain))
	case path.loss > cutAboveLoss:
		c.rate = c.rate.Scale(math.Pow(1-path.loss/2, elapsed))
	case path.loss < growBelowLoss && path.queue < growBelowQueue && c.rate < headroom*c.sent.Rate(now):
		c.rate = c.rate.Scale(math.Pow(growthPerSecond, elapsed))
	}
	if path.queue < growBelowQueue {
		c.drainUntil = time.Time{}
	}
	c.rate = max(c.rate, minRate)
}

// OnREMB takes the receiver's estimate. Zero means that it has none.
func (c *Controller) OnREMB(rate congestion.Rate) { c.remb = rate }

// Budget says what may be sent now.
func (c *Controller) Budget(now time.Time) congestion.Budget {
	rate := c.rate
	if c.remb > 0 {
		rate = min(rate, c.remb)
	}
	budget := withoutWindow(rate)
	if now.Before(c.drainUntil) {
		budget.Rate = rate.Scale(drainShare)
	}
	return budget
}

// withoutWindow returns a budget for packets that are not acked, since nothing would ever open a window.
func withoutWindow(rate congestion.Rate) congestion.Budget {
	const unbounded = math.MaxInt64 / 2
	return congestion.Budget{Window: unbounded, Rate: rate, Pacing: headroom * rate, Padding: congestion.PadNothing}
}

const (
	// maxUnreported bounds a stream's record where no reports come. It is ten seconds at 15 Mbps.
	maxUnreported = 1 << 14
	// baseRTTMemory outlasts a deep queue, which takes several reports to find and seconds to drain.
	baseRTTMemory = time.Minute
	// A stream's loss counts for lossLasts, two of RTCP's longest usual intervals.
	lossLasts = 10 * time.Second
	// minSpan is the shortest time that a delivery rate is measured over.
	minSpan = 200 * time.Millisecond
)

// progress reads the queue from receiver reports. A report's highest sequence number says how far the path has got
// through what was sent, and the path keeps the order of all streams.
type progress struct {
	sent    congestion.Bytes
	streams map[uint32]*stream
	baseRTT congestion.MinFilter
}

type stream struct {
	unreported deque.Deque[mark]
	// arrived is the connection's bytes up to the stream's highest packet, as of reportAt.
	arrived   congestion.Bytes
	reportAt  time.Time
	delivered congestion.Rate
	loss      float64
}

// mark is a packet, with the connection's bytes up to and including it.
type mark struct {
	seq    uint16
	sentAt time.Time
	total  congestion.Bytes
}

// path is what a report shows.
type path struct {
	// loss is the highest of any stream.
	loss float64
	// queue is how long the oldest packet that has not arrived has waited, and backlog the bytes that wait.
	queue     time.Duration
	backlog   congestion.Bytes
	delivered congestion.Rate
}

func (p *progress) stream(ssrc uint32) *stream {
	if p.streams == nil {
		p.streams = map[uint32]*stream{}
	}
	if p.streams[ssrc] == nil {
		p.streams[ssrc] = &stream{}
	}
	return p.streams[ssrc]
}

func (p *progress) add(now time.Time, ssrc uint32, seq uint16) {
	s := p.stream(ssrc)
	if s.unreported.Len() == maxUnreported {
		s.unreported.PopFront()
	}
	s.unreported.PushBack(mark{seq, now, p.sent})
}

func (p *progress) onReport(now time.Time, report Report) (result path) {
	s := p.stream(report.SSRC)
	arrived := s.arrived
	var newest mark
	for s.unreported.Len() > 0 && int16(report.HighestSeq-s.unreported.Front().seq) >= 0 {
		newest = s.unreported.PopFront()
		arrived = newest.total
	}
	if !newest.sentAt.IsZero() {
		p.baseRTT.Add(now, now.Sub(newest.sentAt), baseRTTMemory)
	}
	if report.RTT > 0 {
		p.baseRTT.Add(now, report.RTT, baseRTTMemory)
	}
	if span := now.Sub(s.reportAt); span >= minSpan {
		s.delivered = (arrived - s.arrived).Per(min(span, lossLasts)).Scale(1 - report.Loss)
		s.arrived, s.reportAt = arrived, now
	}
	s.loss = report.Loss

	for _, other := range p.streams {
		if now.Sub(other.reportAt) < lossLasts {
			result.loss = max(result.loss, other.loss)
		}
	}
	if s.unreported.Len() > 0 {
		result.queue = now.Sub(s.unreported.Front().sentAt) - p.baseRTT.Min()
	}
	result.delivered, result.backlog = s.delivered, max(p.sent-arrived-s.delivered.Over(p.baseRTT.Min()), 0)
	return result
}
