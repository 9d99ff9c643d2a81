package brisk_test

import (
	"flag"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

var soak = flag.Bool("soak", false, "run the long forms of TestALongCall and TestAConnectionOutlivesAnOutage")

func TestALongCall(t *testing.T) {
	inVirtualTime, feedbackLoss := time.Minute, 0.0
	if *soak {
		// Lost reports make the heap swing by a megabyte, and only a long call is sure to see the top of that early.
		inVirtualTime, feedbackLoss = 8*time.Hour, 0.03
	}
	t.Run("virtual", func(t *testing.T) {
		skipUnderRace(t)
		virtual(t, staysFlatFor(inVirtualTime, feedbackLoss))
	})
	if *soak {
		t.Run("live", func(t *testing.T) { live(t, staysFlatFor(10*time.Minute, 0)) })
	}
}

// staysFlatFor sends video and audio through loss, and compares the last quarter of the call with the second.
func staysFlatFor(length time.Duration, feedbackLoss float64) func(*testing.T, hosts) {
	return func(t *testing.T, between hosts) {
		c := newCall(t, between, link.Config{
			Capacity: link.Constant(congestion.Mbps), Delay: 25 * time.Millisecond,
			Loss: 0.03, FeedbackLoss: feedbackLoss, Reorder: 0.01, Duplicate: 0.01, Seed: 1,
		})
		video, _ := filmedVideo(t, c.Connection)
		spokenAudio(t, c.Connection)
		c.connect(t)
		rtctest.Every(t, 2*time.Second, func(time.Time) {
			_ = c.viewer.WriteRTCP([]rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: video.Stats().SSRC}})
		})

		// Each quarter is judged by its largest heap, and by its fewest goroutines, since callbacks come and go.
		const samples = 10
		var heap, goroutines, frames [4]int
		for quarter := range 4 {
			var heaps, counts [samples]int
			for i := range samples {
				frames[quarter] += c.framesIn(length / 4 / samples)
				heaps[i], counts[i] = int(heapInUse()), runtime.NumGoroutine()
			}
			heap[quarter], goroutines[quarter] = slices.Max(heaps[:]), slices.Min(counts[:])
		}
		stats := c.Stats()
		t.Logf("%v by quarters: heap %v bytes, goroutines %v, frames %v; %d packets acked, %d lost",
			length, heap, goroutines, frames, stats.PacketsAcked, stats.PacketsLost)
		require.Less(t, heap[3]-heap[1], int(256*congestion.KB))
		require.Greater(t, frames[3], frames[1]/2)
		require.LessOrEqual(t, goroutines[3], goroutines[1])
		require.Positive(t, stats.PacketsLost)
		require.False(t, stats.Fallback)
	}
}

func TestAConnectionOutlivesAnOutage(t *testing.T) {
	outlive := func(t *testing.T, between hosts) {
		c := newCall(t, between,
			link.Config{Capacity: link.Constant(2 * congestion.Mbps), Delay: 25 * time.Millisecond})
		filmedVideo(t, c.Connection)
		c.connect(t)
		time.Sleep(3 * time.Second)
		before := c.Stats()

		c.down.Store(true)
		time.Sleep(time.Second)
		require.Zero(t, c.framesIn(14*time.Second))
		require.Equal(t, webrtc.PeerConnectionStateDisconnected, c.ConnectionState())
		c.down.Store(false)

		back, frames := time.Now(), c.frames.Load()
		rtctest.Await(t, "a frame", func() bool { return c.frames.Load() > frames })
		t.Logf("the first frame came after %v", time.Since(back))
		require.Less(t, time.Since(back), 500*time.Millisecond)
		time.Sleep(2*time.Second - time.Since(back))
		require.Greater(t, c.Stats().Estimate, before.Estimate.Scale(0.8))
		require.Greater(t, c.framesIn(2*time.Second), 50)
		require.Equal(t, webrtc.PeerConnectionStateConnected, c.ConnectionState())
		require.False(t, c.Stats().Fallback)
	}
	t.Run("virtual", func(t *testing.T) { virtual(t, outlive) })
	if *soak {
		t.Run("live", func(t *testing.T) { live(t, outlive) })
	}
}
