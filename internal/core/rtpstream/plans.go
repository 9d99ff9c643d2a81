package rtpstream

import (
	"cmp"
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// maxPipeline is longer than a real-time encoder holds a frame. The frame of an older plan was dropped.
const maxPipeline = 250 * time.Millisecond

// FramePlan is what the packets of a frame keep of its plan.
type FramePlan struct {
	CapturedAt time.Time
	// Alpha is the α that the stream's own planner chose, or zero.
	Alpha float64
	// MaxSize is the payload past which the frame's packets are [Packet.Oversize].
	MaxSize congestion.Bytes
}

// plans has the plans whose frames are in the encoder.
type plans struct {
	// newest is pending until its frame is written.
	newest  FramePlan
	pending bool
	// pipeline has the earlier plans, oldest first.
	pipeline  []FramePlan
	offeredAt time.Time
	// capturedAt, if set, is for the next frame that has no plan.
	capturedAt time.Time
}

// Offer counts a camera frame that awaits a plan. It counts as skipped until [Stream.Expect] is called for it.
func (s *Stream) Offer(now, capturedAt time.Time) {
	s.Mode, s.plans.offeredAt = PerFrame, now
	if !capturedAt.Equal(s.Cadence.Last()) {
		s.Cadence.Tick(capturedAt)
		s.CountSkipped(1)
	}
}

// CountSkipped counts camera frames that do not reach the encoder.
func (s *Stream) CountSkipped(frames int) {
	s.Stats.FramesOffered += int64(frames)
	s.Stats.FramesSkipped += int64(frames)
}

// Expect says that a frame is being encoded. With pipelined set, the encoder may still hold earlier frames, and
// writes them in order. Otherwise the next frame written is this one.
func (s *Stream) Expect(plan FramePlan, pipelined bool) {
	p := &s.plans
	if !p.newest.CapturedAt.Equal(plan.CapturedAt) {
		s.Stats.FramesSkipped--
		if p.pending {
			p.pipeline = append(p.pipeline, p.newest)
		}
		dropped := 0
		for dropped < len(p.pipeline) &&
			(!pipelined || plan.CapturedAt.Sub(p.pipeline[dropped].CapturedAt).Abs() > maxPipeline) {
			dropped++
		}
		s.dropPlans(dropped)
	}
	p.newest, p.pending = plan, true
}

// SetCaptureTime says when the next frame written was captured, for a frame that has no plan. Without it, sender
// reports can only tie the frame's RTP time to when it was written.
func (s *Stream) SetCaptureTime(at time.Time) { s.plans.capturedAt = at }

// dropPlans forgets the oldest plans, whose frames the encoder has dropped.
func (s *Stream) dropPlans(count int) {
	s.plans.pipeline = slices.Delete(s.plans.pipeline, 0, count)
	s.Stats.FramesDropped += int64(count)
}

// EverPlanned reports whether any frame has had a plan, and so whether Brisk can have a key frame made.
func (s *Stream) EverPlanned() bool { return !s.plans.newest.CapturedAt.IsZero() }

// Pipelined reports whether the last frame written left the encoder after the next one had entered it.
func (s *Stream) Pipelined() bool { return s.writing.pipelined }

// LastFrame returns when the newest frame was captured, and whether it is still in the encoder.
// A pipelined encoder always holds a frame, so for one of those it returns when the last frame came out.
func (s *Stream) LastFrame() (at time.Time, encoding bool) {
	if s.writing.pipelined {
		return s.writing.startedAt, false
	}
	return s.Cadence.Last(), s.plans.pending
}

// takePlan finds the plan of the frame whose first packet is being written.
func (s *Stream) takePlan(now time.Time, timestamp uint32) (plan FramePlan, pipelined bool) {
	p := &s.plans
	if !p.pending {
		// A source that has stopped asking for plans would never learn that a key frame is needed.
		if s.Mode == PerFrame && now.Sub(p.offeredAt) > idleAfter {
			s.Mode = Forwarded
		}
		s.Cadence.Tick(now)
		if !s.Audio {
			s.Stats.FramesOffered++
		}
		plan.CapturedAt, p.capturedAt = cmp.Or(p.capturedAt, now), time.Time{}
		return plan, false
	}
	if len(p.pipeline) > 0 {
		// The oldest plan is next, unless the RTP timestamp shows that the encoder has dropped its frame.
		ticks := time.Duration(int32(timestamp - s.writing.timestamp))
		capturedAt := s.writing.CapturedAt.Add(ticks * time.Second / time.Duration(max(s.ClockRate, 1)))
		matches := func(plan FramePlan) bool { return plan.CapturedAt.Sub(capturedAt).Abs() < s.Cadence.Interval()/4 }
		if at := slices.IndexFunc(p.pipeline, matches); at >= 0 || !matches(p.newest) {
			s.dropPlans(max(at, 0))
			plan = p.pipeline[0]
			p.pipeline = slices.Delete(p.pipeline, 0, 1)
			return plan, true
		}
		s.dropPlans(len(p.pipeline))
	}
	p.pending = false
	return p.newest, false
}
