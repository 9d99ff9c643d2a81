package brisk_test

import (
	"maps"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/core/codec"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

func TestTheFirstFrameAfterASlowHandshakeIsAWholeKeyframe(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		conn, viewer := between.connection(t), between.newViewer(t, rtctest.Stock)
		video, encoder := filmedVideo(t, conn)
		require.NoError(t, viewer.SetRemoteDescription(rtctest.Offer(t, conn.PeerConnection, nil)))
		answer := rtctest.Answer(t, viewer.PeerConnection)
		time.Sleep(2 * time.Second)
		require.Zero(t, encoder.Frames.Load(), "nobody would get them")

		require.NoError(t, conn.SetRemoteDescription(answer))
		viewer.AwaitFrames(t, video.Sender(), 3)
		packets := viewer.Packets(video.Sender())
		require.True(t, codec.FormatOf("video/VP8").StartsKeyframe(packets[0].Payload))
		for i := 0; !packets[i].Marker; i++ {
			require.Equal(t, packets[i].SequenceNumber+1, packets[i+1].SequenceNumber)
		}
		require.EqualValues(t, 1, encoder.Keyframes.Load())
	})
}

func TestAVideoAnswersAKeyframeRequest(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		conn := between.connection(t)
		video, encoder := filmedVideo(t, conn)
		viewer := between.watch(t, conn, rtctest.Stock)
		viewer.AwaitFrames(t, video.Sender(), 15)
		require.NoError(t, viewer.WriteRTCP([]rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: video.Stats().SSRC}}))
		rtctest.Await(t, "a second key frame", func() bool { return video.Stats().Keyframes == 2 })
		require.EqualValues(t, 2, encoder.Keyframes.Load())
		require.EqualValues(t, 1, video.Stats().KeyframeRequests)
	})
}

func TestAVideoMayBeAddedBeforeOrAfterAViewersOffer(t *testing.T) {
	t.Parallel()
	for _, offerFirst := range []bool{false, true} {
		conn, viewer := newConnection(t), rtctest.NewViewer(t, rtctest.Stock)
		_, err := viewer.AddTransceiverFromKind(webrtc.RTPCodecTypeVideo,
			webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionRecvonly})
		require.NoError(t, err)
		offer := rtctest.Offer(t, viewer.PeerConnection, nil)
		if offerFirst {
			require.NoError(t, conn.SetRemoteDescription(offer))
		}
		video, _ := filmedVideo(t, conn)
		if !offerFirst {
			require.NoError(t, conn.SetRemoteDescription(offer))
		}
		require.NoError(t, viewer.SetRemoteDescription(rtctest.Answer(t, conn.PeerConnection)))
		viewer.AwaitFrames(t, video.Sender(), 3)
	}
}

func TestTheEncoderIsClosedOnceWhicheverClosesFirst(t *testing.T) {
	t.Parallel()
	conn := newConnection(t)
	first, firstEncoder := filmedVideo(t, conn)
	second, secondEncoder := filmedVideo(t, conn)

	require.NoError(t, first.Close())
	require.NoError(t, first.Close())
	require.ErrorIs(t, first.WriteFrame(rtctest.Picture(), time.Now()), brisk.ErrClosed)
	require.NoError(t, conn.Close())
	rtctest.Await(t, "the connection to close the encoder", func() bool { return secondEncoder.Closes.Load() == 1 })
	require.NoError(t, second.Close())
	require.EqualValues(t, 2, firstEncoder.Closes.Load()+secondEncoder.Closes.Load())
}

func TestAClosedConnectionSaysSoAtOnce(t *testing.T) {
	virtual(t, func(t *testing.T, between hosts) {
		c := newCall(t, between, link.Config{Capacity: link.Constant(congestion.Mbps)})
		video, err := c.AddVideo(&slowEncoder{takes: time.Second})
		require.NoError(t, err)
		rtctest.Film(t, video.WriteFrame)
		c.connect(t)
		broadcast, err := brisk.NewBroadcast(&rtctest.Encoder{}, 0)
		require.NoError(t, err)
		defer func() { require.NoError(t, broadcast.Close()) }()

		require.NoError(t, c.Close())
		require.ErrorIs(t, video.WriteFrame(rtctest.Picture(), time.Now()), brisk.ErrClosed)
		_, err = c.AddVideo(&rtctest.Encoder{})
		require.ErrorIs(t, err, brisk.ErrClosed)
		_, err = c.AddAudio()
		require.ErrorIs(t, err, brisk.ErrClosed)
		_, err = broadcast.Add(c.Connection)
		require.ErrorIs(t, err, brisk.ErrClosed)
	})
}

// slowEncoder is what a busy processor makes of any encoder.
type slowEncoder struct {
	rtctest.Encoder
	takes time.Duration
}

func (e *slowEncoder) Encode(request encoderctl.Request) (encoderctl.Frame, error) {
	time.Sleep(e.takes)
	return e.Encoder.Encode(request)
}

func TestAnEncoderThatCannotKeepUpCostsFramesAndNoGrowingDelay(t *testing.T) {
	skipUnderRace(t)
	const oneWay = 25 * time.Millisecond
	for _, takes := range []time.Duration{50 * time.Millisecond, 200 * time.Millisecond} {
		virtual(t, func(t *testing.T, between hosts) {
			c := newCall(t, between, link.Config{Capacity: link.Constant(5 * congestion.Mbps), Delay: oneWay})
			video, err := c.AddVideo(&slowEncoder{takes: takes})
			require.NoError(t, err)
			rtctest.Film(t, video.WriteFrame)
			// Each frame's delay is known but for a constant, so it is taken against the first's.
			var first *rtp.Packet
			var firstAt time.Time
			var growth atomic.Int64
			c.onFrame = func(last *rtp.Packet) {
				if first == nil {
					first, firstAt = last, time.Now()
				}
				captured := time.Duration(last.Timestamp-first.Timestamp) * time.Second / codec.ClockRate
				growth.Store(max(growth.Load(), int64(time.Since(firstAt)-captured)))
			}
			c.connect(t)
			require.InEpsilon(t, int(30*time.Second/takes), c.framesIn(30*time.Second), 0.05)
			require.Less(t, time.Duration(growth.Load()), rtctest.FrameInterval+10*time.Millisecond,
				"a picture waits only until the next comes")
		})
	}
}

type theora struct{ *rtctest.Encoder }

func (theora) MimeType() string { return "video/theora" }

func TestAVideoThatCannotBeAddedClosesItsEncoders(t *testing.T) {
	t.Parallel()
	conn, encoder := newConnection(t), &rtctest.Encoder{}
	_, err := conn.AddVideo(nil)
	require.ErrorContains(t, err, "needs an encoder")
	_, err = conn.AddVideo(theora{encoder})
	require.ErrorContains(t, err, `"video/theora"`)
	_, err = conn.AddSimulcast(encoder)
	require.ErrorContains(t, err, "2 or 3 encoders")
	_, err = conn.AddSimulcast(encoder, &rtctest.Encoder{}, encoder)
	require.ErrorContains(t, err, "an encoder of its own")
	require.EqualValues(t, 3, encoder.Closes.Load())
	require.Empty(t, conn.GetTransceivers())
}

func TestCaptureTimesFromAnotherClockStandForNow(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		for _, capturedAt := range []time.Time{{}, time.Unix(3, 0), time.Now().Add(time.Hour)} {
			conn := between.connection(t)
			video, err := conn.AddVideo(&rtctest.Encoder{})
			require.NoError(t, err)
			rtctest.Every(t, rtctest.FrameInterval, func(time.Time) {
				_ = video.WriteFrame(rtctest.Picture(),
					capturedAt)
			})
			viewer := between.watch(t, conn, rtctest.Stock)
			viewer.AwaitFrames(t, video.Sender(), 5)
			packets := viewer.Packets(video.Sender())
			require.Greater(t, packets[len(packets)-1].Timestamp-packets[0].Timestamp, uint32(codec.ClockRate/30))
		}
	})
}

func TestSimulcastSendsTheLayersThatFitUnderTheirNames(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		for rate, want := range map[congestion.Rate][]string{congestion.Mbps: {"f", "h", "q"},
			20 * congestion.Kbps: {"h", "q"}} {
			conn := between.connection(t, withFixedRate(rate))
			full, half := &rtctest.Encoder{}, &rtctest.Encoder{}
			video, err := conn.AddSimulcast(full, half, &rtctest.Encoder{})
			require.NoError(t, err)
			rtctest.Film(t, video.WriteFrame)
			viewer := between.watch(t, conn, rtctest.Stock)
			rtctest.Await(t, "the layers", func() bool {
				sending := map[string]bool{}
				for _, track := range viewer.Tracks() {
					if len(viewer.PacketsOf(uint32(track.SSRC()))) > 3 {
						sending[track.RID()] = true
					}
				}
				return slices.Equal(slices.Sorted(maps.Keys(sending)), want)
			})
			require.EqualValues(t, 80, half.Width.Load())
			require.Equal(t, len(want) == 3, full.Frames.Load() > 1)
		}
	})
}
