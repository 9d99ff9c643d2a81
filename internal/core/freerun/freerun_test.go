package freerun_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/internal/testutil/enginetest"
	"github.com/brisk-rtc/brisk/vidaptive"
)

const runLength, settled = 13 * time.Second, 3 * time.Second

// runStanding asks for a key frame each 2 s on 2 Mbps. An encoder's key frames are ratio times its other frames, and
// one with a ratio of zero makes none after its first.
func runStanding(t *testing.T, ratio float64) *enginetest.Track {
	call := enginetest.NewCallWith(t, config.Config{KeyframeInterval: 2 * time.Second},
		link.Config{Capacity: link.Constant(2 * congestion.Mbps), Delay: 25 * time.Millisecond})
	track, standing, started := call.AddVideo("0", ""), vidaptive.Plan{Skip: true}, false
	track.StartFreeRunning(enginetest.HD)
	call.Run(runLength, func() {
		if plan, fresh := track.FreeRunning.TakePlan(); fresh {
			plan.Keyframe = plan.Keyframe || standing.Keyframe
			standing = plan
		}
		if !call.Every(enginetest.FrameInterval) || standing.Skip {
			return
		}
		size, key := standing.Bitrate.Over(enginetest.FrameInterval), standing.Keyframe && (ratio > 0 || !started)
		if key && ratio > 0 {
			size = size.Scale(ratio)
		} else if key {
			size *= 6
		}
		track.Send(size, key, call.Now())
		standing.Keyframe, started = false, true
	})
	return track
}

func TestAStandingPlanMakesRoomForLargeKeyFrames(t *testing.T) {
	track := runStanding(t, 6)
	shown := track.Shown(settled, runLength)
	require.Equal(t, 5, shown.Keyframes())
	require.Less(t, shown.Latency(1), 150*time.Millisecond)
	require.GreaterOrEqual(t, len(shown), 300, "no frame is skipped")
	require.Greater(t, track.Mbps(settled, runLength), 1.5)
}

func TestAKeyFrameThatNeverComesDoesNotHoldTheBitrateDown(t *testing.T) {
	require.Greater(t, runStanding(t, 0).Mbps(settled, runLength), 1.4)
}
