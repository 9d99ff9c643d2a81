package engine

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/vidaptive"
)

// plannedFrame is a frame that is being encoded.
type plannedFrame struct {
	pending    bool
	capturedAt time.Time
	alpha      float64
}

// Plan decides on a camera frame. Unless it is skipped, the next frame written is taken to be this one.
func (s *Stream) Plan(now time.Time, frame vidaptive.Frame) vidaptive.Plan {
	fresh := !frame.CapturedAt.Equal(s.cadence.Last())
	if fresh {
		s.cadence.Tick(frame.CapturedAt)
		s.stats.FramesOffered++
		s.stats.FramesSkipped++
	}
	s.engine.resetStaleQueues(now)
	plan := s.planner.Plan(now, frame, s.network(now))
	s.stats.Target, s.stats.Alpha = plan.Bitrate, plan.Alpha
	if plan.Skip {
		return plan
	}
	if fresh || !s.planned.capturedAt.Equal(frame.CapturedAt) {
		s.stats.FramesSkipped--
	}
	s.planned = plannedFrame{pending: true, capturedAt: frame.CapturedAt, alpha: plan.Alpha}
	s.stats.Size = plan.Size
	if plan.Keyframe {
		s.stats.Keyframes++
	}
	return plan
}

// network works out the stream's part of the connection.
func (s *Stream) network(now time.Time) vidaptive.Network {
	e := s.engine
	budget := e.budget(now)
	videos := 1
	for _, other := range e.streams {
		if other != s && !other.config.Audio && other.active(now) {
			videos++
		}
	}
	rate := max(budget.Rate-e.audio.rate(now), 0).Scale(1 - e.repair.share(now, budget))
	return vidaptive.Network{
		Rate:       rate / congestion.Rate(videos),
		Queued:     s.queued,
		QueueAge:   s.queueAge(now),
		Predictive: budget.Predictive,
		Backlog:    budget.Backlog,
		Transit:    e.path.RTT.Min / 2,
		Limit:      budget.Limit,
	}
}

// reportDeliveries tells the planners how long their frames took to get through the bottleneck.
func (e *Engine) reportDeliveries(now time.Time, acks []congestion.Ack) {
	for _, ack := range acks {
		if record := e.flight.at(ack.Seq); record.endsFrame {
			if p := record.media.get(); p != nil && p.alpha > 0 {
				p.stream.planner.OnDelivered(now, ack.At().Sub(p.capturedAt)-e.path.RTT.Min, p.alpha)
			}
		}
	}
}

// requestKeyframe asks for a key frame, unless one was planned after the given time.
func (s *Stream) requestKeyframe(unlessSince time.Time) {
	if !s.config.Audio {
		s.planner.RequestKeyframe(unlessSince)
	}
}

// resetStaleQueues is the encoder reset: what has waited this long is of no use, and holds up what follows.
func (e *Engine) resetStaleQueues(now time.Time) {
	for _, s := range e.streams {
		if limit := s.planner.ResetAfter(); limit > 0 && s.queueAge(now) > limit {
			s.dropQueue(now)
		}
	}
}
