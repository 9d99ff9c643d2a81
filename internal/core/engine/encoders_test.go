package engine_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
	"github.com/brisk-rtc/brisk/internal/testutil/enginetest"
	"github.com/brisk-rtc/brisk/vidaptive"
)

// filmWith plans a frame each interval, and sends one of the size that encode returns, unless that is zero.
func filmWith(
	call *enginetest.Call, track *enginetest.Track, until time.Duration, encode func(vidaptive.Plan) congestion.Bytes,
) {
	call.Run(until, func() {
		if !call.Every(frameInterval) {
			return
		}
		plan := call.Plan(call.Now(), track.Stream, vidaptive.Frame{Size: enginetest.HD, CapturedAt: call.Now()})
		if !plan.Skip {
			if size := encode(plan); size > 0 {
				track.Send(size, plan.Keyframe, call.Now())
			}
		}
	})
}

func TestTheMaximumBitrateHoldsForFramesThatCannotShrink(t *testing.T) {
	call := enginetest.NewCallWith(t, config.Config{MaxBitrate: 3 * mbps},
		link.Config{Capacity: link.Constant(20 * mbps)})
	track := call.AddVideo("0", "")
	filmWith(call, track, 20*sec, func(vidaptive.Plan) congestion.Bytes { return 20 * congestion.KB })
	require.InDelta(t, 3, track.Mbps(5*sec, 20*sec), 0.03)
}

func TestFramesThatTheEncoderDropsAreCounted(t *testing.T) {
	call := enginetest.NewCall(t, link.Constant(5*mbps))
	track, n := call.AddVideo("0", ""), 0
	filmWith(call, track, 100*frameInterval, func(vidaptive.Plan) congestion.Bytes {
		n++
		return congestion.Bytes(min(n%7, 1) * 1000)
	})
	stats := track.Snapshot(call.Now())
	require.EqualValues(t, 14, stats.FramesDropped)
	require.Equal(t, stats.FramesOffered, stats.FramesSent+stats.FramesSkipped+stats.FramesDropped)
}

func TestASelfRunningEncoderThatOvershootsKeepsItsFrameRate(t *testing.T) {
	call := enginetest.NewCall(t, link.Steps(link.Step{Rate: 5 * mbps, For: 10 * sec}, link.Step{Rate: mbps}))
	track, standing := call.AddVideo("0", ""), vidaptive.Plan{Skip: true}
	track.StartFreeRunning(enginetest.HD)
	call.Run(20*sec, func() {
		if plan, fresh := track.FreeRunning.TakePlan(); fresh {
			plan.Keyframe = plan.Keyframe || standing.Keyframe
			standing = plan
		}
		if call.Every(frameInterval) && !standing.Skip {
			track.Send(standing.Bitrate.Over(frameInterval).Scale(1.8), standing.Keyframe, call.Now())
			standing.Keyframe = false
		}
	})
	require.Greater(t, len(track.Shown(12*sec, 20*sec)), 8*29)
	require.Less(t, track.Shown(12*sec, 20*sec).Latency(0.95), 150*ms)
	stats := track.Snapshot(call.Now())
	require.Positive(t, stats.FramesSkipped)
	require.InDelta(t, int64(20*sec/frameInterval), stats.FramesOffered, 10)
}

func TestAPacketThatHasLostItsLastCopyBringsAKeyFrameUnasked(t *testing.T) {
	call := enginetest.NewCallWith(t, config.Config{}, link.Config{Capacity: link.Constant(5 * mbps), Delay: 5 * ms})
	track := call.AddVideo("0", "")
	var doomed uint16
	call.Drop = func(out rtpstream.Outgoing) bool {
		if doomed == 0 && call.Elapsed > 2*sec && out.Kind == congestion.Video {
			doomed = out.MediaSeq
		}
		return doomed != 0 && out.Carries && out.MediaSeq == doomed
	}
	filmWith(call, track, 5*sec, func(vidaptive.Plan) congestion.Bytes { return 5 * congestion.KB })
	require.Greater(t, len(track.Shown(4*sec, 5*sec)), 29)
	require.Zero(t, track.Stats.KeyframeRequests)
}
