package steer

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/internal/core/filter"
	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
	"github.com/brisk-rtc/brisk/vidaptive"
)

const (
	// The encoder is paused while a frame would wait for over pauseShare of the deadline.
	pauseShare = 0.5
	// The bitrate falls by a factor of e for each cutTime of waiting, down to maxCut of the smoothed target.
	cutTime = 50 * time.Millisecond
	maxCut  = 0.3
	// trendTolerance keeps the estimate's noise from moving the bitrate.
	trendTolerance = 1.1
)

// standingPlan is the plan of an encoder that runs by itself. It holds until it is replaced.
type standingPlan struct {
	source vidaptive.Size
	plan   vidaptive.Plan
	// pending is set until the application has taken the plan.
	pending  bool
	reviewAt time.Time
	encoder  encoderModel
}

// StartStandingPlan keeps a standing plan for a source of the given size, which is zero if that is unknown.
func (s *Stream) StartStandingPlan(source vidaptive.Size) {
	if s.Mode != rtpstream.Callback || source != s.standing.source {
		s.setMode(rtpstream.Callback, source)
		s.planner.RequestKeyframe(time.Time{})
	}
}

// StopStandingPlan undoes [Stream.StartStandingPlan]: the stream is forwarded again.
func (s *Stream) StopStandingPlan() {
	if s.Mode == rtpstream.Callback {
		s.setMode(rtpstream.Forwarded, vidaptive.Size{})
	}
}

func (s *Stream) setMode(mode rtpstream.Mode, source vidaptive.Size) {
	s.Mode, s.Paused, s.standing, s.share.pixels = mode, false, standingPlan{source: source}, source.Width*source.Height
	s.resetPlanner()
}

// RepeatStandingPlan lets the plan, if there is one yet, be taken once more.
func (s *Stream) RepeatStandingPlan() {
	s.standing.pending = s.standing.pending || s.standing.plan != vidaptive.Plan{}
}

// TakeStandingPlan returns the plan, and whether it has changed since it was last taken.
func (s *Stream) TakeStandingPlan() (vidaptive.Plan, bool) {
	plan, changed := s.standing.plan, s.standing.pending
	s.standing.plan.Keyframe, s.standing.pending = false, false
	return plan, changed
}

func (s *Stream) reviewIsDue(now time.Time) bool {
	return s.Mode == rtpstream.Callback && !s.standing.reviewAt.After(now)
}

// NextReview returns when the next standing plan of an active stream is to be reviewed, or zero.
func (a *Allocator) NextReview(now time.Time) (at time.Time) {
	for _, s := range a.streams {
		if s.Mode == rtpstream.Callback && s.Active(now) {
			at = filter.Earliest(at, s.standing.reviewAt)
		}
	}
	return at
}

// review brings the standing plan up to date. It is due once in each frame interval.
// Trend is the connection's rate now over its smoothed rate.
func (s *Stream) review(now time.Time, backlog time.Duration, trend float64) {
	standing, interval, target := &s.standing, s.Cadence.Interval(), s.smoothed.target(s.config)
	if now.Sub(standing.reviewAt) > interval {
		standing.reviewAt = now
	}
	// Reviews are not in step with the frames, so up to an interval of the wait is just the last frame leaving.
	wait := max(s.wait(backlog)-interval, 0)
	// The encoder stops once a new frame would be late, and starts again when the path is nearly clear.
	maxWait := time.Duration(pauseShare * float64(s.config.Deadline))
	if s.Paused {
		maxWait /= 2
		s.CountSkipped(1)
	}
	s.Paused = s.layerIsOff() || wait > maxWait
	plan := standing.plan
	plan.Skip = s.Paused
	if !plan.Skip {
		// The size and key frames follow the smoothed rate, since the encoder needs time to answer.
		frame := vidaptive.Frame{Size: standing.source, CapturedAt: standing.reviewAt}
		planned := s.planner.Plan(now, frame, vidaptive.Network{Rate: target.Scale(1 / TargetShare)})
		if !planned.Skip {
			plan.Size, plan.Keyframe = planned.Size, plan.Keyframe || planned.Keyframe
			if planned.Keyframe {
				standing.encoder.onKeyframeRequested(now)
			}
		}
	}
	// A fall in the rate and a queue cut the bitrate at once, where the smoothed rate would take too long.
	cut := min(trend*trendTolerance, 1) * max(math.Exp(-float64(wait)/float64(cutTime)), maxCut)
	bitrate := target.Scale(cut / standing.encoder.overshoot())
	// Until a requested key frame comes, the bitrate is one at which that frame will not pause the encoder.
	room := target.Scale(cut / TargetShare).Over(time.Duration(pauseShare * float64(s.config.Deadline)))
	bitrate = bitrate.Scale(max(standing.encoder.keyframeCut(now, bitrate.Over(interval), room), maxCut))
	bitrate = max(bitrate, s.config.MinBitrate)
	if moved(plan.Bitrate, bitrate) {
		plan.Bitrate = bitrate
	}
	if plan != standing.plan {
		standing.plan, standing.pending = plan, true
		s.Stats.Width, s.Stats.Height = plan.Width, plan.Height
	}
	standing.reviewAt = standing.reviewAt.Add(interval)
}
