package brisk_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
	"github.com/brisk-rtc/brisk/stats"
)

// negotiateEditing negotiates with a viewer whose answer is changed on its way.
func negotiateEditing(t *testing.T, conn *brisk.Connection, viewer *rtctest.Viewer, pattern, replacement string) {
	require.NoError(t, viewer.SetRemoteDescription(rtctest.Offer(t, conn.PeerConnection, nil)))
	answer := rtctest.Answer(t, viewer.PeerConnection)
	edited := regexp.MustCompile(pattern).ReplaceAllString(answer.SDP, replacement)
	require.NotEqual(t, answer.SDP, edited)
	require.NoError(t, conn.SetRemoteDescription(webrtc.SessionDescription{Type: answer.Type, SDP: edited}))
}

func TestTheAnswersBandwidthLineCapsTheVideoUntilItIsRenegotiated(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		for pattern, line := range map[string]string{
			`(c=IN .*\n)`: "${1}b=AS:500\r\n", `(c=IN.*\n)`: "${1}b=TIAS:500000\r\n", `(t=0 0)`: "b=AS:500\r\n$1",
		} {
			conn := between.connection(t, withFixedRate(5*congestion.Mbps))
			video, _ := filmedVideo(t, conn)
			viewer := between.newViewer(t, rtctest.Stock)
			negotiateEditing(t, conn, viewer, pattern, line)
			viewer.AwaitFrames(t, video.Sender(), 5)
			got := conn.Stats()
			require.Equal(t, 500*congestion.Kbps, got.PeerCap, line)
			require.LessOrEqual(t, got.Streams[0].Target, 500*congestion.Kbps, line)

			rtctest.Negotiate(t, conn.PeerConnection, viewer.PeerConnection)
			rtctest.Await(t, "the cap to go", func() bool { return conn.Stats().Streams[0].Target > congestion.Mbps })
		}
	})
}

func TestOnlyTheSimulcastLayersThatTheAnswerTakesAreSent(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		for simulcast, want := range map[string][3]bool{"": {true, false, false},
			"a=simulcast:recv ~f;h\r\n": {1: true}} {
			conn := between.connection(t, withFixedRate(2*congestion.Mbps))
			video, err := conn.AddSimulcast(&rtctest.Encoder{}, &rtctest.Encoder{}, &rtctest.Encoder{})
			require.NoError(t, err)
			rtctest.Film(t, video.WriteFrame)
			negotiateEditing(t, conn, between.newViewer(t, rtctest.Stock), `a=simulcast:.*\n`, simulcast)
			layers := conn.Layers(video.Sender())
			rtctest.Await(t, "frames", func() bool {
				return layers[0].Stats().FramesSent+layers[1].Stats().FramesSent > 10
			})
			for i, layer := range layers {
				require.Equal(t, want[i], layer.Stats().PayloadSent > 0, "layer %d of %q", i, simulcast)
				require.Equal(t, want[i], layer.Stats().Target > congestion.Mbps, "layer %d of %q", i, simulcast)
			}
		}
	})
}

func TestTheOfferAsksForRFC8888WithAWildcardAndForAudioResends(t *testing.T) {
	conn := newConnection(t)
	require.Nil(t, conn.LocalDescription())
	filmedVideo(t, conn)
	spokenAudio(t, conn)
	rtctest.Offer(t, conn.PeerConnection, nil)
	offer := conn.LocalDescription().SDP
	require.Equal(t, 2, strings.Count(offer, "ack ccfb"))
	require.Equal(t, 2, strings.Count(offer, "a=rtcp-fb:* ack ccfb\r\n"))
	require.Contains(t, offer, "a=rtcp-fb:111 nack\r\n")
}

func TestLogLinesNameTheirConnection(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		var log rtctest.Log
		conn := between.connection(t, brisk.WithLogger(log.Logger()), brisk.WithName("camera-7"))
		filmedVideo(t, conn)
		between.watch(t, conn, rtctest.Mute)
		rtctest.Await(t, "the warning about feedback", func() bool { return log.Count("connection=camera-7") > 0 })
	})
}

func TestAnEncoderThatCannotKeepUpShowsAsCPU(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		conn := between.connection(t, withFixedRate(congestion.Mbps))
		video, err := conn.AddVideo(&slowEncoder{takes: 2 * rtctest.FrameInterval})
		require.NoError(t, err)
		rtctest.Film(t, video.WriteFrame)
		between.watch(t, conn, rtctest.Stock)
		rtctest.Await(t, "the limitation", func() bool { return conn.Stats().LimitedBy == stats.CPU })
	})
}
