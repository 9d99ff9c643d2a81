//go:build interop && cgo

package interop

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/encoderctl/h264"
	"github.com/brisk-rtc/brisk/encoderctl/vpx"
	"github.com/brisk-rtc/brisk/harness/link"
)

var serverEncoders = map[string]func() encoderctl.Encoder{"VP8": vpx.VP8, "H264": h264.New}

func linkOf(rate congestion.Rate, delay time.Duration, loss float64) link.Config {
	return link.Config{Capacity: link.Constant(rate), Delay: delay, Loss: loss}
}

// On janusLink a resend misses the deadline, so Brisk starts by sending each packet twice.
var janusLink = linkOf(5*congestion.Mbps, 50*time.Millisecond, 0.01)

const janusCap = 500 * congestion.Kbps

// Without repair, so many frames in a row would not cross the link. They also outlast one of MediaMTX's PLIs.
func TestMediaMTXPassesOnFramesIntactUnderLoss(t *testing.T) {
	t.Parallel()
	for name, newEncoder := range serverEncoders {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := linkOf(2*congestion.Mbps, 25*time.Millisecond, 0.05)
			trial{link: path, encoder: newEncoder()}.publish(t, startMediaMTX(t)).awaitUnbroken(t, 90)
		})
	}
}

func TestJanusPassesOnFramesIntactUnderLoss(t *testing.T) {
	t.Parallel()
	trial{link: janusLink}.publish(t, startJanus(t, 0)).awaitUnbroken(t, 120)
}

func TestJanusCapsTheRateAtItsRooms(t *testing.T) {
	t.Parallel()
	p := trial{link: janusLink}.publish(t, startJanus(t, janusCap))
	// Janus raises its REMB to the cap in steps.
	var before int
	p.await(t, "the cap", func(frames []sentFrame) bool {
		before = len(frames)
		peerCap := p.conn.Stats().PeerCap
		return peerCap > janusCap.Scale(0.99) && peerCap <= janusCap
	})
	// The target is that of the last frame, which may have been planned before the cap came.
	p.await(t, "frames under the cap", func(frames []sentFrame) bool { return len(frames) > before+10 })
	p.awaitUnbroken(t, enoughFrames)
	require.LessOrEqual(t, p.conn.Stats().Streams[0].Target, janusCap)
}

// measure reports on 8 s of video, after 3 s of warm-up.
func measure(b *testing.B, tr trial, to server) tally {
	tr.width = 640
	c := count(tr.publish(b, to).span(b, 90, 240))
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(c.bitrate.Mbps(), "Mbps")
	b.ReportMetric(c.frameRate, "fps")
	b.ReportMetric(100*float64(c.decodable)/float64(c.encoded), "%decodable")
	b.ReportMetric(float64(c.longestFreeze.Milliseconds()), "freeze-ms")
	return c
}

// BenchmarkMediaMTX fails below its bounds, so it needs an idle machine.
func BenchmarkMediaMTX(b *testing.B) {
	const delay = 25 * time.Millisecond
	for name, newEncoder := range serverEncoders {
		for loss, share := range map[float64]float64{0.01: 0.99, 0.05: 0.95} {
			b.Run(fmt.Sprint(name, "/loss=", loss), func(b *testing.B) {
				c := measure(b, trial{link: linkOf(12*congestion.Mbps, delay, loss), encoder: newEncoder()},
					startMediaMTX(b))
				require.GreaterOrEqual(b, float64(c.decodable), share*float64(c.encoded))
				require.GreaterOrEqual(b, c.bitrate, 2*congestion.Mbps)
				require.LessOrEqual(b, c.longestFreeze, 500*time.Millisecond)
			})
		}
		b.Run(name+"/key-frames-on-1M", func(b *testing.B) {
			c := measure(b, trial{link: linkOf(congestion.Mbps, delay, 0), encoder: newEncoder()}, startMediaMTX(b))
			require.GreaterOrEqual(b, c.frameRate, 29.0)
		})
	}
}

// BenchmarkJanus fails below its bounds, so it needs an idle machine.
func BenchmarkJanus(b *testing.B) {
	b.Run("uncapped", func(b *testing.B) {
		c := measure(b, trial{link: janusLink}, startJanus(b, 0))
		require.Equal(b, c.encoded, c.decodable)
		require.Greater(b, c.bitrate, 2*congestion.Mbps)
	})
	b.Run("capped", func(b *testing.B) {
		c := measure(b, trial{link: janusLink}, startJanus(b, janusCap))
		require.Equal(b, c.encoded, c.decodable)
		require.InEpsilon(b, 0.8*float64(janusCap), float64(c.bitrate), 0.25)
	})
}
