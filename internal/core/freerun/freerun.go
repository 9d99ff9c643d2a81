// Package freerun steers an encoder that runs by itself, as in GStreamer or in hardware. Such an encoder cannot be
// given a plan for each frame. It gets one plan, which holds until it is replaced and is reviewed each frame interval.
package freerun

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
	"github.com/brisk-rtc/brisk/vidaptive"
)

// TargetShare is the part of the rate that a source is given when it is not sized frame by frame. The rest is for
// headers, and for an encoder that meets its target only on average.
const TargetShare = 0.8

const (
	// The encoder is paused while a frame would wait for over pauseShare of the deadline.
	pauseShare = 0.5
	// The bitrate falls by a factor of e for each cutTime of waiting, down to maxCut of the smoothed target.
	cutTime = 50 * time.Millisecond
	maxCut  = 0.3
	// trendTolerance keeps the estimate's noise from moving the bitrate.
	trendTolerance = 1.1
	// A change of bitrate under minChange is within an encoder's own error.
	minChange = 0.05
)

// Encoder is the state of one such encoder.
type Encoder struct {
	Stream *rtpstream.Stream
	Config vidaptive.Config
	// Source is zero if the size is unknown.
	Source vidaptive.Size

	plan vidaptive.Plan
	// pending is set until the application has taken the plan.
	pending  bool
	reviewAt time.Time
	model    encoderModel
}

// Path is what the connection has for the encoder.
type Path struct {
	// Target is the stream's smoothed bitrate, and Trend the connection's present rate over its smoothed rate.
	Target congestion.Rate
	Trend  float64
	// Wait is how long a packet written now would take to cross the bottleneck.
	Wait time.Duration
	// Off is set for a simulcast layer that is not sent.
	Off bool
}

// Repeat lets the plan, if there is one yet, be taken once more.
func (e *Encoder) Repeat() { e.pending = e.pending || e.plan != vidaptive.Plan{} }

// TakePlan returns the plan, and whether it has changed since it was last taken. A nil encoder has none.
func (e *Encoder) TakePlan() (vidaptive.Plan, bool) {
	if e == nil {
		return vidaptive.Plan{}, false
	}
	plan, changed := e.plan, e.pending
	e.plan.Keyframe, e.pending = false, false
	return plan, changed
}

// OnWritten takes each packet of the encoder's, after the stream has.
func (e *Encoder) OnWritten(payload congestion.Bytes, endsFrame bool) {
	e.model.onWritten(payload, endsFrame, e.Stream.Stats.Keyframes, e.plan.Bitrate.Over(e.Stream.Cadence.Interval()))
}

// ReviewAt returns when [Encoder.Review] is due.
func (e *Encoder) ReviewAt() time.Time { return e.reviewAt }

// Review brings the plan up to date. The planner chooses the size and the key frames.
func (e *Encoder) Review(now time.Time, planner *vidaptive.Planner, path Path) {
	s, interval, target := e.Stream, e.Stream.Cadence.Interval(), path.Target
	if now.Sub(e.reviewAt) > interval {
		e.reviewAt = now
	}
	// Reviews are not in step with the frames, so up to an interval of the wait is just the last frame leaving.
	wait := max(path.Wait-interval, 0)
	// The encoder stops once a new frame would be late, and starts again when the path is nearly clear.
	maxWait := time.Duration(pauseShare * float64(e.Config.Deadline))
	if s.Paused {
		maxWait /= 2
		s.CountSkipped(1)
	}
	s.Paused = path.Off || wait > maxWait
	plan := e.plan
	plan.Skip = s.Paused
	if !plan.Skip {
		// The size and key frames follow the smoothed rate, since the encoder needs time to answer.
		frame := vidaptive.Frame{Size: e.Source, CapturedAt: e.reviewAt}
		planned := planner.Plan(now, frame, vidaptive.Network{Rate: target.Scale(1 / TargetShare)})
		if !planned.Skip {
			plan.Size, plan.Keyframe = planned.Size, plan.Keyframe || planned.Keyframe
			if planned.Keyframe {
				e.model.onKeyframeRequested(now)
			}
		}
	}
	// A fall in the rate and a queue cut the bitrate at once, where the smoothed rate would take too long.
	cut := min(path.Trend*trendTolerance, 1) * max(math.Exp(-float64(wait)/float64(cutTime)), maxCut)
	bitrate := target.Scale(cut / e.model.overshoot())
	// Until a requested key frame comes, the bitrate is one at which that frame will not pause the encoder.
	room := target.Scale(cut / TargetShare).Over(time.Duration(pauseShare * float64(e.Config.Deadline)))
	bitrate = bitrate.Scale(max(e.model.keyframeCut(now, bitrate.Over(interval), room), maxCut))
	bitrate = max(bitrate, e.Config.MinBitrate)
	if Moved(plan.Bitrate, bitrate) {
		plan.Bitrate = bitrate
	}
	if plan != e.plan {
		e.plan, e.pending = plan, true
		s.Stats.Width, s.Stats.Height = plan.Width, plan.Height
	}
	e.reviewAt = e.reviewAt.Add(interval)
}

// Moved reports whether a bitrate has changed by enough to tell the application.
func Moved(from, to congestion.Rate) bool { return max(to-from, from-to) > from.Scale(minChange) }
