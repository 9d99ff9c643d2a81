package live

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/internal/quality"
	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/internal/testutil/browsertest"
)

func TestChromiumPaintsWhatCrossesTheLink(t *testing.T) {
	t.Parallel()
	browsertest.Need(t)
	// No delay on loopback comes near this one, so a packet that went round the link would show.
	settings := scenario.Settings{"receiver": {"chromium"}, "delay": {"300ms"}}
	painted := func(f *flow) bool {
		count, err := ask[int](t.Context(), f.receiver.(*chromiumReceiver).browser, "() => presented.length")
		return err == nil && count >= 20
	}
	flow := record(t, settings, painted, Brisk(config.Config{}))[0]
	require.Greater(t, flow.Log.Frames[0].DecodableAt, flow.Log.Link.Delay)
	require.NotEmpty(t, flow.Log.Painted)

	decodableAt := map[time.Duration]time.Duration{}
	for _, frame := range score.New(flow.Log).Shown(0, flow.Log.Duration) {
		decodableAt[frame.CapturedAt] = frame.DecodableAt
	}
	for _, p := range flow.Log.Painted {
		require.Contains(t, decodableAt, p.CapturedAt)
		require.Greater(t, p.PaintedAt, decodableAt[p.CapturedAt]-time.Millisecond)
	}

	scores, err := quality.Measure(t.Context(), noise{}, flow.Frames, quality.Options{})
	require.NoError(t, err)
	require.Zero(t, scores.Undecodable)
	require.Less(t, scores.Unreadable, len(flow.Frames)/2)
}

func TestAFrameIsDecodableOnceAllSinceTheKeyFrameAre(t *testing.T) {
	frames := decodable([]uint32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, []assembledFrame{
		{Timestamp: 0, At: 5}, // before any key frame
		{Timestamp: 1, At: 10, Keyframe: true},
		{Timestamp: 3, At: 30},
		{Timestamp: 2, At: 35}, // repaired late
		{Timestamp: 5, At: 50}, // after a frame that never came
		{Timestamp: 6, At: 60, Keyframe: true},
		{Timestamp: 8, At: 80, Keyframe: true},
		{Timestamp: 7, At: 85}, // overtaken
		{Timestamp: 9, At: 90},
		{Timestamp: 9, At: 95},
	})
	got := map[uint32]int64{}
	for _, frame := range frames {
		got[frame.timestamp] = frame.at.UnixMilli()
	}
	require.Equal(t, map[uint32]int64{1: 10, 2: 35, 3: 35, 6: 60, 8: 80, 9: 90}, got)
}

func TestStreamsTakeTheirRolesFromTheOffer(t *testing.T) {
	streams := streamsOf("v=0\r\no=- 1 1 IN IP4 0.0.0.0\r\ns=-\r\nt=0 0\r\n" +
		"m=audio 9 UDP/TLS/RTP/SAVPF 111\r\na=ssrc:4 cname:a\r\n" +
		"m=video 9 UDP/TLS/RTP/SAVPF 96\r\na=ssrc-group:FID 1 2\r\na=ssrc-group:FEC-FR 1 3\r\na=ssrc:1 cname:a\r\n")
	require.Equal(t,
		map[uint32]congestion.Kind{2: congestion.Resend, 3: congestion.Parity, 4: congestion.Audio}, streams)
}
