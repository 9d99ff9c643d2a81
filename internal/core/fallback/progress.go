package fallback

import (
	"time"

	"github.com/gammazero/deque"

	"github.com/brisk-rtc/brisk/congestion"
)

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
