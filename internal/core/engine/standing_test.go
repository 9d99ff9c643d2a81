package engine_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
	"github.com/brisk-rtc/brisk/internal/testutil/enginetest"
	"github.com/brisk-rtc/brisk/vidaptive"
)

// slowEncoder takes a second to follow its target, makes key frames of five times the size, and holds three frames.
type slowEncoder struct {
	track   *enginetest.Track
	bitrate congestion.Rate
	held    []func()
}

func (e *slowEncoder) encode(plan vidaptive.Plan, capturedAt time.Time) {
	send := func() {}
	if !plan.Skip {
		e.bitrate += (plan.Bitrate - e.bitrate) / 30
		size := e.bitrate.Over(frameInterval)
		if plan.Keyframe {
			size *= 5
		}
		send = func() { e.track.Send(size, plan.Keyframe, capturedAt) }
	}
	if e.held = append(e.held, send); len(e.held) > 3 {
		e.held[0]()
		e.held = e.held[1:]
	}
}

func TestASlowPipelinedEncoderFollowsTheLink(t *testing.T) {
	for _, way := range []string{"asking", "callback", "bitrate alone"} {
		t.Run(way, func(t *testing.T) {
			call := enginetest.NewCall(t, link.Steps(link.Step{Rate: 5 * mbps, For: 10 * sec},
				link.Step{Rate: 2 * mbps, For: 10 * sec}, link.Step{Rate: 5 * mbps, For: 10 * sec}))
			track := call.AddVideo("0", "")
			encoder, standing, calls := slowEncoder{track: track, bitrate: 300 * congestion.Kbps},
				vidaptive.Plan{Keyframe: true}, 0
			if way == "callback" {
				track.StartFreeRunning(enginetest.HD)
			}
			call.Run(30*sec, func() {
				if plan, fresh := track.FreeRunning.TakePlan(); fresh {
					plan.Keyframe = plan.Keyframe || standing.Keyframe
					standing, calls = plan, calls+1
				} else if way == "bitrate alone" {
					standing.Bitrate, standing.Keyframe = call.NotifiedTarget(), standing.Keyframe || track.TakePLI()
				}
				if !call.Every(frameInterval) {
					return
				}
				if way == "asking" {
					frame := vidaptive.Frame{Size: enginetest.HD, CapturedAt: call.Now()}
					standing = track.Plan(call.Now(), frame, call.Offer(call.Now(), track.Stream, frame), true)
				}
				encoder.encode(standing, call.Now())
				standing.Keyframe = standing.Keyframe && standing.Skip
			})
			for end, capacity := range map[time.Duration]float64{10 * sec: 5, 20 * sec: 2, 30 * sec: 5} {
				frames := track.Shown(end-4*sec, end)
				t.Logf("to %v: %.2f Mbps, %d frames, P95 %v", end, track.Mbps(end-4*sec, end), len(frames),
					frames.Latency(0.95))
				require.Greater(t, track.Mbps(end-4*sec, end), 0.6*capacity)
				require.Greater(t, len(frames), 4*27)
				require.Less(t, frames.Latency(0.95), 3*frameInterval+120*ms)
			}
			t.Logf("worst %v, %d calls", track.Shown(0, 30*sec).Latency(1), calls)
			require.Less(t, track.Shown(0, 30*sec).Latency(1), 1500*ms)
			require.Less(t, calls, 5*30)
		})
	}
}

func TestAStandingPlanPausesForAnOutageAndStepsTheSizeDown(t *testing.T) {
	call := enginetest.NewCall(t, link.Steps(link.Step{Rate: 3 * mbps, For: 4 * sec}, link.Step{For: 3 * sec},
		link.Step{Rate: 200 * congestion.Kbps, For: 20 * sec}))
	track := call.AddVideo("0", "")
	track.StartFreeRunning(enginetest.HD)
	standing := vidaptive.Plan{Skip: true}
	follow := func() {
		if plan, fresh := track.FreeRunning.TakePlan(); fresh {
			require.True(t, plan.Keyframe || plan.Size == standing.Size)
			plan.Keyframe = plan.Keyframe || standing.Keyframe
			standing = plan
		}
		if call.Every(frameInterval) && !standing.Skip {
			track.Send(standing.Bitrate.Over(frameInterval), standing.Keyframe, call.Now())
			standing.Keyframe = false
		}
	}
	call.Run(4*sec, follow)
	require.Equal(t, enginetest.HD, standing.Size)
	call.Run(5*sec, follow)
	require.True(t, standing.Skip)
	call.Run(22*sec, follow)
	require.Less(t, standing.Height, 720)
	require.Greater(t, len(track.Shown(20*sec, 22*sec)), 50)
}

func TestAForwardedStreamFourTimesTooLargeStaysBounded(t *testing.T) {
	call := enginetest.NewCall(t, link.Constant(mbps))
	track := call.AddVideo("0", "")
	var oldest time.Duration
	var largest congestion.Bytes
	asked, key := 0, true
	// Every frame that begins on the wire ends there.
	var open bool
	var timestamp [4]byte
	call.OnPacket = func(out rtpstream.Outgoing) {
		if out.Kind == congestion.Video {
			require.True(t, !open || timestamp == [4]byte(out.Data[4:]), "a frame was cut at %v", call.Elapsed)
			open, timestamp = out.Data[1]&0x80 == 0, [4]byte(out.Data[4:])
		}
	}
	call.Run(60*sec, func() {
		if track.TakePLI() {
			asked, key = asked+1, true
		}
		if call.Every(frameInterval) {
			size := (4 * mbps).Over(frameInterval)
			if key {
				size *= 4
			}
			track.Send(size, key, call.Now())
			key = false
			stats := track.Snapshot(call.Now())
			oldest, largest = max(oldest, stats.QueueAge), max(largest, stats.Queued)
		}
	})
	stats := track.Snapshot(call.Now())
	t.Logf("oldest %v, largest %d, asked %d, %.2f Mbps shown, %+v", oldest, largest, asked, track.Mbps(10*sec, 60*sec),
		stats)
	require.Less(t, oldest, 1700*ms)
	require.Less(t, track.Shown(0, 60*sec).Latency(1), 1700*ms, "the queue must not move to the bottleneck")
	require.Less(t, largest, 700*congestion.KB)
	require.InDelta(t, stats.FramesOffered, stats.FramesSent+stats.FramesDropped, 40)
	require.InDelta(t, stats.FramesSent, len(track.Shown(0, 60*sec)), 3, "all that is sent can be decoded")
	require.Greater(t, track.Mbps(10*sec, 60*sec), 0.7)
	require.InDelta(t, 45, asked, 20)
	require.InEpsilon(t, 1, call.Stats(call.Now()).Estimate.Mbps(), 0.2)
}
