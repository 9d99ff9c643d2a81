package brisk_test

import (
	"math"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

func TestNextFrameSkipsUntilConnectedAndThenSharesByWeight(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		conn := between.connection(t, withFixedRate(4*congestion.Mbps))
		large, small := addOwnTrack(t, conn), addOwnTrack(t, conn)
		require.NoError(t, large.SetWeight(3))
		for _, weight := range []float64{0, -1, math.NaN(), math.Inf(1)} {
			require.ErrorContains(t, large.SetWeight(weight), "a weight must be")
		}
		require.True(t, large.NextFrame(640, 360, time.Now()).Skip)

		between.watch(t, conn, rtctest.Stock)
		var plan brisk.Plan
		rtctest.Await(t, "a plan", func() bool {
			plan = large.NextFrame(640, 360, time.Now())
			return !plan.Skip
		})
		require.Equal(t, brisk.Plan{Keyframe: true, Width: 640, Height: 360, Bitrate: plan.Bitrate,
			MaxSize: plan.MaxSize},
			plan)
		require.InDelta(t, 3.4, plan.Bitrate.Mbps(), 0.6)
		require.InDelta(t, 0.85, small.NextFrame(640, 360, time.Now()).Bitrate.Mbps(), 0.15)
	})
}

func TestACallbackHearsOfKeyframesAndMayBeSlow(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		conn := between.connection(t, withFixedRate(congestion.Mbps))
		own, plans := addOwnTrack(t, conn), make(chan brisk.Plan)
		own.OnPlan(640, 360, func(plan brisk.Plan) {
			own.Stats() // No lock is held.
			select {
			case plans <- plan:
			case <-t.Context().Done():
			}
		})
		viewer := between.watch(t, conn, rtctest.Stock)
		var started atomic.Bool
		rtctest.Every(t, rtctest.FrameInterval,
			func(time.Time) { _ = own.write(500, started.CompareAndSwap(false, own.Stats().FramesOffered > 0)) })
		viewer.AwaitFrames(t, own.Sender(), 15) // while the first call is stuck
		first := <-plans
		require.Equal(t, brisk.Plan{Keyframe: true, Width: 640, Height: 360, Bitrate: first.Bitrate}, first)
		require.InEpsilon(t, 0.8, first.Bitrate.Mbps(), 0.1,
			"a frame that waits when the plan is made lowers it a little")

		require.NoError(t, viewer.WriteRTCP([]rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: own.Stats().SSRC}}))
		rtctest.Await(t, "a key frame to be asked for", func() bool {
			select {
			case plan := <-plans:
				return plan.Keyframe
			default:
				return false
			}
		})
	})
}

func TestACallbackWithoutASizeStillGetsABitrate(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		conn := between.connection(t, withFixedRate(congestion.Mbps))
		var last atomic.Pointer[brisk.Plan]
		addOwnTrack(t, conn).OnPlan(0, 0, func(plan brisk.Plan) { last.Store(&plan) })
		between.watch(t, conn, rtctest.Stock)
		rtctest.Await(t, "a plan", func() bool { return last.Load() != nil })
		require.Equal(t, brisk.Plan{Keyframe: true, Bitrate: 800 * congestion.Kbps}, *last.Load())
	})
}

func TestAForwarderReadsAPLIWhenFramesWereDropped(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		conn := between.connection(t, withFixedRate(200*congestion.Kbps))
		own := addOwnTrack(t, conn)
		own.OnPlan(160, 96, func(brisk.Plan) {})
		viewer := between.watch(t, conn, rtctest.Mute)
		rtctest.Await(t, "the connection", func() bool {
			return own.write(100,
				true) == nil && own.Stats().FramesSent > 0
		})
		own.OnPlan(0, 0, nil) // From here on it forwards.
		// The viewer is silent, so this must be too much for the rate of the fallback too.
		rtctest.Every(t, rtctest.FrameInterval, func(time.Time) { _ = own.write(16*congestion.KB, false) })

		require.NoError(t, own.Sender().SetReadDeadline(time.Now().Add(20*time.Second)))
		packets, _, err := own.Sender().ReadRTCP()
		require.NoError(t, err)
		require.Equal(t, []rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: own.Stats().SSRC}}, packets)
		require.Positive(t, own.Stats().FramesDropped)
		require.NotEmpty(t, viewer.Packets(own.Sender()))
	})
}

func TestAPreEncodedStreamFourTimesTooLargeKeepsTheHeapFlat(t *testing.T) {
	skipUnderRace(t)
	virtual(t, func(t *testing.T, between hosts) {
		c := newCall(t, between, link.Config{Capacity: link.Constant(congestion.Mbps), Delay: 25 * time.Millisecond})
		own, frames := addOwnTrack(t, c.Connection), 0
		rtctest.Every(t, rtctest.FrameInterval, func(time.Time) {
			_ = own.write((4 * congestion.Mbps).Over(rtctest.FrameInterval), frames%60 == 0)
			frames++
		})
		c.connect(t)

		// The queue fills and is dropped with each key frame, so each third of the call is judged by its top.
		var heap [3]int64
		for third := range heap {
			for range 10 {
				time.Sleep(800 * time.Millisecond)
				heap[third] = max(heap[third], heapInUse())
			}
			require.Positive(t, c.frames.Swap(0))
		}
		require.Greater(t, own.Stats().FramesDropped, own.Stats().FramesOffered/2)
		require.Less(t, heap[2]-heap[1], int64(256*congestion.KB), "3 MB more was written than sent")
	})
}
