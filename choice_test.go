package brisk_test

import (
	"slices"
	"testing"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

// vp9Encoder only says that it is one.
type vp9Encoder struct{ rtctest.Encoder }

func (*vp9Encoder) MimeType() string { return webrtc.MimeTypeVP9 }

func TestAVideoIsInTheFirstCodecThatTheReceiverAccepts(t *testing.T) {
	onlyVP8 := func(media *webrtc.MediaEngine, _ *interceptor.Registry) error {
		capability := webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8, ClockRate: 90000}
		return media.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: capability, PayloadType: 96},
			webrtc.RTPCodecTypeVideo)
	}
	for vp8First, setup := range map[bool]rtctest.Setup{true: rtctest.Stock, false: onlyVP8} {
		virtual(t, func(t *testing.T, between hosts) {
			conn, vp8, vp9 := between.connection(t), &rtctest.Encoder{}, &vp9Encoder{}
			order := []encoderctl.Encoder{vp9, vp8}
			if vp8First {
				slices.Reverse(order)
			}
			video, err := conn.AddVideo(order[0], order[1])
			require.NoError(t, err)
			rtctest.Film(t, video.WriteFrame)
			viewer := between.watch(t, conn, setup)
			viewer.AwaitFrames(t, video.Sender(), 10)
			require.Equal(t, webrtc.MimeTypeVP8, viewer.Tracks()[0].Codec().MimeType)
			require.Zero(t, vp9.Frames.Load())
			require.NoError(t, video.Close())
			require.EqualValues(t, 2, vp8.Closes.Load()+vp9.Closes.Load())
		})
	}
}
