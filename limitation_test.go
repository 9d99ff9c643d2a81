package brisk_test

import (
	"testing"
	"time"

	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
	"github.com/brisk-rtc/brisk/stats"
)

func (c *call) requireLimitedBy(t *testing.T, cause stats.Limitation, span time.Duration) {
	t.Helper()
	for start := time.Now(); time.Since(start) < span; time.Sleep(100 * time.Millisecond) {
		require.Equal(t, cause, c.Stats().LimitedBy, "after %v", time.Since(start))
	}
}

func TestAnOutageIsNamedAndItsFramesAreLate(t *testing.T) {
	for name, add := range pictureSinks {
		t.Run(name, func(t *testing.T) {
			virtual(t, func(t *testing.T, between hosts) {
				c := newCall(t, between, clean)
				write, sender := add(t, c)
				rtctest.Film(t, write)
				c.connect(t)
				time.Sleep(time.Second)
				c.requireLimitedBy(t, stats.Link, time.Second)
				late := c.Stream(sender).Stats().FramesLate
				c.down.Store(true)
				for range 10 {
					require.Contains(t, []stats.Limitation{stats.Link, stats.Outage}, c.Stats().LimitedBy)
					time.Sleep(100 * time.Millisecond)
				}
				c.requireLimitedBy(t, stats.Outage, 6*time.Second)
				c.down.Store(false)
				time.Sleep(500 * time.Millisecond)
				c.requireLimitedBy(t, stats.Link, 3*time.Second)
				require.Greater(t, c.Stream(sender).Stats().FramesLate, late)
			})
		})
	}
}

func TestTheReplayWindowIsNamed(t *testing.T) {
	virtual(t, func(t *testing.T, between hosts) {
		path := link.Config{Capacity: link.Constant(10 * congestion.Mbps), Delay: 100 * time.Millisecond, Loss: 0.01}
		c := newCallTo(t, vp8Alone(webrtc.ConfigureTWCCSender), between, path)
		write, _ := pictureSinks["video"](t, c)
		rtctest.Film(t, write)
		c.connect(t)
		time.Sleep(4 * time.Second)
		c.requireLimitedBy(t, stats.ReplayWindow, 2*time.Second)
	})
}

func TestASwitchIsLimitedByTheLinkOnlyIfItHoldsSomethingBack(t *testing.T) {
	for name, c := range map[string]struct {
		sources []congestion.Rate
		cause   stats.Limitation
	}{
		"a small source":              {[]congestion.Rate{congestion.Mbps / 4}, stats.Encoder},
		"beside one too large":        {[]congestion.Rate{congestion.Mbps / 4, 4 * congestion.Mbps}, stats.Link},
		"only one, that is too large": {[]congestion.Rate{4 * congestion.Mbps}, stats.Link},
	} {
		t.Run(name, func(t *testing.T) {
			virtual(t, func(t *testing.T, between hosts) {
				call := newCall(t, between, clean)
				video, err := call.AddSwitch("video/VP8", len(c.sources))
				require.NoError(t, err)
				n := 0
				rtctest.Every(t, rtctest.FrameInterval, func(now time.Time) {
					for i, rate := range c.sources {
						data := rtctest.VP8Frame(rate.Over(rtctest.FrameInterval), n%120 == 0, 160, 96)
						_ = video.WriteFrame(i, encoderctl.Frame{Data: data, Keyframe: n%120 == 0}, now)
					}
					n++
				})
				call.connect(t)
				time.Sleep(5 * time.Second)
				call.requireLimitedBy(t, c.cause, 5*time.Second)
			})
		})
	}
}
