package sim

import (
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/harness/internal/model"
	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/config"
)

// SpecOf returns the run of a sender in an experiment, with the model encoder.
func SpecOf(e scenario.Experiment, sender config.Config) Spec {
	spec := Spec{Link: e.Link, Duration: e.Duration, Deadline: e.Deadline, Seed: e.Seed}
	for i := range e.Flows {
		flow := Flow{
			Config: sender, Start: e.Start(i), Interval: e.FrameInterval, FixedRate: e.FixedRate,
			Reversed: e.IsReversed(i), Pauses: e.PausesOf(i),
			FEC: e.FEC && e.Receiver.Behaviour.Terms().FlexFEC, NoRTX: !e.Receiver.Behaviour.Terms().RTX,
			Receiver: e.Receiver,
		}
		if len(e.Stills) > 0 {
			flow.Encoder = stillEncoder{model.New(FlowSeed(e.Seed, i)), e.Stills}
		}
		spec.Flows = append(spec.Flows, flow)
	}
	return spec
}

// FlowSeed returns the seed of a flow's sender and model encoder, in a run with the given seed.
func FlowSeed(run uint64, flow int) uint64 { return run<<8 + uint64(flow) }

// stillEncoder is the model encoder in front of a picture that at times does not move.
type stillEncoder struct {
	encoderctl.Encoder
	stills []link.Span
}

func (s stillEncoder) Encode(request encoderctl.Request) (encoderctl.Frame, error) {
	// A predicted frame of an unchanged picture holds little more than a skip flag for each macroblock.
	const stillFrameBytes = 100
	frame, err := s.Encoder.Encode(request)
	if !frame.Keyframe && s.isStill(since(request.CapturedAt)) {
		frame.Data = frame.Data[:min(len(frame.Data), stillFrameBytes)]
	}
	return frame, err
}

func (s stillEncoder) isStill(at time.Duration) bool {
	return slices.ContainsFunc(s.stills, func(span link.Span) bool { return span.Contains(at) })
}
