package publish

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
)

func TestAReadingIsOfVideoAloneAndNamesARateLimiter(t *testing.T) {
	stats := brisk.Stats{
		RTT: congestion.RTT{Smoothed: 52 * time.Millisecond}, Limit: congestion.Limit{Rate: 1_300_000, Bucket: 385_000},
		PacketsAcked: 198, PacketsLost: 2,
		Streams: []brisk.StreamStats{
			{Width: 1280, Height: 720, PayloadSent: 400_000, FramesSent: 70, FramesSkipped: 2, FramesDropped: 1},
			{Audio: true, PayloadSent: 16_000, FramesSent: 100},
		},
	}
	before := counts{Video: 100_000, FramesSent: 10}
	now := before.advance(stats, 0)
	require.Equal(t,
		"1.20 Mbps  RTT 52 ms  30 fps  1280x720  3 skipped  rate limiter 1.30 Mbps, bucket 385 KB  loss 1.0%",
		newReading("whip", stats, before, now, 2*time.Second).String())
	require.Equal(t, now, now.advance(brisk.Stats{}, 0), "a closed connection keeps its counts")
}

func TestTheStatusLineNamesAnUnusualLimit(t *testing.T) {
	require.Contains(t, reading{LimitedBy: "outage"}.String(), "0 skipped  outage: no feedback  loss")
	require.Contains(t, reading{LimitedBy: "replay-window"}.String(), "limited by the SRTP replay window")
	require.Contains(t, reading{LimitedBy: "cpu"}.String(), "limited by the CPU")
	require.Contains(t, reading{LimitedBy: "link"}.String(), "0 skipped  loss")
}
