package receive_test

import (
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/core/rtpwire"
)

func TestAFrameHasItsTimeOnTheSendersClock(t *testing.T) {
	const second = 90_000
	for name, c := range map[string]struct {
		ticks            uint32
		wall, here, want time.Duration
	}{
		"a second on":              {second, time.Second, time.Second, time.Second},
		"a stalled RTP clock":      {second, 3 * time.Second, 3 * time.Second, 3 * time.Second},
		"a delayed report":         {second, time.Second, 4 * time.Second, time.Second},
		"a wall clock that is set": {second, -5 * time.Second, time.Second, time.Second},
	} {
		r := newRig(t, receive.Config{})
		reportOnNextFrame := func(wall time.Time) time.Time {
			packets := r.keyframe(1)
			report := rtcp.SenderReport{SSRC: mediaSSRC, NTPTime: rtpwire.NTPTime(wall), RTPTime: r.timestamp}
			raw, err := report.Marshal()
			require.NoError(t, err)
			r.HandleRTCP(r.now, raw)
			r.send(packets...)
			return r.frames[len(r.frames)-1].Captured
		}
		wall := start.Add(time.Hour)
		require.WithinDuration(t, wall, reportOnNextFrame(wall), 0, name)
		r.wait(c.here)
		r.timestamp += c.ticks - 3000
		require.WithinDuration(t, wall.Add(c.want), reportOnNextFrame(wall.Add(c.wall)), 0, name)
	}
}
