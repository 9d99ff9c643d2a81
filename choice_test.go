package brisk_test

import (
	"testing"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

// vp9Encoder passes for one, since nothing decodes its frames.
type vp9Encoder struct{ rtctest.Encoder }

func (*vp9Encoder) MimeType() string { return webrtc.MimeTypeVP9 }

func TestAVideoIsInTheFirstCodecThatTheReceiverAccepts(t *testing.T) {
	onlyVP8 := func(media *webrtc.MediaEngine, _ *interceptor.Registry) error {
		capability := webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8, ClockRate: 90000}
		return media.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: capability, PayloadType: 96},
			webrtc.RTPCodecTypeVideo)
	}
	for want, setup := range map[string]rtctest.Setup{webrtc.MimeTypeVP9: rtctest.Stock, webrtc.MimeTypeVP8: onlyVP8} {
		virtual(t, func(t *testing.T, between hosts) {
			conn, first, second := between.connection(t), &vp9Encoder{}, &rtctest.Encoder{}
			video, err := conn.AddVideo(first, second)
			require.NoError(t, err)
			rtctest.Film(t, video.WriteFrame)
			viewer := between.watch(t, conn, setup)
			viewer.AwaitFrames(t, video.Sender(), 10)
			require.Equal(t, want, viewer.Tracks()[0].Codec().MimeType)
			require.Equal(t, want == webrtc.MimeTypeVP9, first.Frames.Load() > 0)
			require.Equal(t, want == webrtc.MimeTypeVP8, second.Frames.Load() > 0)
			require.NoError(t, video.Close())
			require.EqualValues(t, 2, first.Closes.Load()+second.Closes.Load())
		})
	}
}
