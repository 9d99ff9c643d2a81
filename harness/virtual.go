package harness

import (
	"context"
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/encoderctl/vpx"
	"github.com/brisk-rtc/brisk/harness/internal/quality"
	"github.com/brisk-rtc/brisk/harness/internal/sim"
)

func (s *studio) recordVirtual(ctx context.Context, j job) ([]recording, error) {
	spec := sim.Spec{Link: j.Link, Duration: j.Duration, Deadline: j.Deadline, Seed: j.Seed}
	recordings := make([]recording, j.Flows)
	for i := range recordings {
		flow := sim.Flow{
			Config: j.sender.tuning, Start: j.start(i), Interval: j.FrameInterval, FixedRate: j.FixedRate,
			Receiver: j.receiver(), FEC: j.FEC,
		}
		if j.usesPictures() {
			flow.Encoder, flow.Clip = vpx.VP8(), quality.Stamped(s.clipFor(j))
		}
		if j.scorePictures {
			flow.OnFrame = func(data []byte, capturedAt time.Duration) {
				recordings[i].frames = append(recordings[i].frames, quality.Frame{Data: slices.Clone(data), Captured: capturedAt - j.start(i)})
			}
		}
		spec.Flows = append(spec.Flows, flow)
	}
	result, err := sim.Run(ctx, spec)
	if err != nil {
		return nil, err
	}
	for i, flow := range result.Flows {
		recordings[i].log = flow.Log
	}
	return recordings, nil
}
