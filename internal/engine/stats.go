package engine

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/vidaptive"
)

// Stats describes a connection. Counts are since its start.
type Stats struct {
	// Estimate is what the path is believed to carry.
	Estimate congestion.Rate
	// Target is a steady bitrate for all video together.
	Target   congestion.Rate
	RTT      congestion.RTT
	InFlight congestion.Bytes
	// Limit is the rate limiter found on the path, if any.
	Limit congestion.Limit
	// Fallback is set while the receiver sends no transport feedback, and the rate follows its reports instead.
	Fallback bool

	Sent                      BytesByKind
	PacketsAcked, PacketsLost int64
	// BadFeedback counts RTCP that was ignored as malformed or impossible.
	BadFeedback int64
	PathChanges int64
}

// BytesByKind is bytes on the wire, by what they were for.
type BytesByKind struct {
	Video, Audio, Resends, Replicas, Parity, Padding congestion.Bytes
}

func (b *BytesByKind) add(kind congestion.Kind, size congestion.Bytes) {
	switch kind {
	case congestion.Video:
		b.Video += size
	case congestion.Audio:
		b.Audio += size
	case congestion.Resend:
		b.Resends += size
	case congestion.Replica:
		b.Replicas += size
	case congestion.Parity:
		b.Parity += size
	case congestion.Pad:
		b.Padding += size
	}
}

// StreamStats describes a stream. Counts are since its start.
type StreamStats struct {
	// Target, Alpha and Size are those of the last plan. Without plans, Target is a steady bitrate.
	Target congestion.Rate
	Alpha  float64
	vidaptive.Size
	// PayloadSent is the media that left, without headers or copies.
	PayloadSent congestion.Bytes
	// Queued is what waits in the pacer, and QueueAge how long the oldest of it has waited.
	Queued   congestion.Bytes
	QueueAge time.Duration

	// Of the frames offered, some are skipped before the encoder, and some dropped from the pacer's queue.
	FramesOffered, FramesSkipped, FramesDropped, FramesSent int64
	// Keyframes counts those written, or planned if they cannot be recognised, and KeyframeRequests the receiver's PLIs and FIRs.
	Keyframes, KeyframeRequests int64
	// NACKs counts the packets that the receiver asked for.
	NACKs int64
}

// Stats returns the connection's statistics.
func (e *Engine) Stats(now time.Time) Stats {
	stats, budget := e.stats, e.budget(now)
	e.followRate(now, budget)
	stats.Estimate, stats.Target, stats.Limit = budget.Rate, e.target(), budget.Limit
	stats.RTT, stats.InFlight, stats.Fallback = e.path.RTT, e.flight.bytes, e.fallback.active
	return stats
}

// Stats returns the stream's statistics.
func (s *Stream) Stats(now time.Time) StreamStats {
	stats := s.stats
	stats.Queued, stats.QueueAge = s.queued, s.queueAge(now)
	if s.steering != asking && !s.config.Audio {
		stats.Target = s.target()
	}
	return stats
}
