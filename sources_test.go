package brisk_test

import (
	"image"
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
	"github.com/brisk-rtc/brisk/internal/core/codec"
	"github.com/brisk-rtc/brisk/internal/core/rtpwire"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

type writePicture = func(image.Image, time.Time) error

// pictureSinks add a VP8 video that takes pictures, with frames of just the size that was planned.
var pictureSinks = map[string]func(*testing.T, *call) (writePicture, *webrtc.RTPSender){
	"video": func(t *testing.T, c *call) (writePicture, *webrtc.RTPSender) {
		video, err := c.AddVideo(&exactEncoder{})
		require.NoError(t, err)
		return video.WriteFrame, video.Sender()
	},
	"broadcast": func(t *testing.T, c *call) (writePicture, *webrtc.RTPSender) {
		broadcast := newBroadcast(t)
		stream, err := broadcast.Add(c.Connection)
		require.NoError(t, err)
		return broadcast.WriteFrame, stream.Sender()
	},
}

func newBroadcast(t *testing.T) *brisk.Broadcast {
	broadcast, err := brisk.NewBroadcast(&exactEncoder{}, 500*congestion.Kbps)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, broadcast.Close()) })
	return broadcast
}

func ownEncoder(t *testing.T, c *call) (writePicture, *webrtc.RTPSender) {
	track := addOwnTrack(t, c.Connection)
	return func(_ image.Image, capturedAt time.Time) error {
		if plan := track.NextFrame(160, 96, capturedAt); !plan.Skip {
			return track.write(plan.Bitrate.Over(rtctest.FrameInterval), plan.Keyframe)
		}
		return nil
	}, track.Sender()
}

func TestFramesThatComeInBurstsGetTheBitrateOfEvenOnes(t *testing.T) {
	skipUnderRace(t)
	for name, c := range map[string]struct {
		add   func(*testing.T, *call) (writePicture, *webrtc.RTPSender)
		burst int
		// lag is the age of a burst's last frame.
		lag time.Duration
	}{
		"three":                   {add: pictureSinks["video"], burst: 3},
		"six":                     {add: pictureSinks["video"], burst: 6},
		"one, long after capture": {add: pictureSinks["video"], burst: 1, lag: 200 * time.Millisecond},
		"three to a broadcast":    {add: pictureSinks["broadcast"], burst: 3},
		"three to one's own":      {add: ownEncoder, burst: 3},
		"even":                    {add: pictureSinks["video"], burst: 1},
	} {
		t.Run(name, func(t *testing.T) {
			virtual(t, func(t *testing.T, between hosts) {
				call := newCall(t, between, clean)
				write, sender := c.add(t, call)
				picture := rtctest.Picture()
				rtctest.Every(t, time.Duration(c.burst)*rtctest.FrameInterval, func(now time.Time) {
					for i := range c.burst {
						_ = write(picture, now.Add(-c.lag-time.Duration(c.burst-1-i)*rtctest.FrameInterval))
					}
				})
				call.connect(t)
				time.Sleep(4 * time.Second)
				const span = 4 * time.Second
				before, frames := call.Stream(sender).Stats().PayloadSent, call.framesIn(span)
				rate := (call.Stream(sender).Stats().PayloadSent - before).Per(span)
				const even = 1.69
				require.InEpsilon(t, even, rate.Mbps(), 0.1)
				require.Greater(t, frames, 110)
			})
		})
	}
}

func TestAStillPictureReachesAViewerWithinASecond(t *testing.T) {
	for name, add := range pictureSinks {
		t.Run(name, func(t *testing.T) {
			virtual(t, func(t *testing.T, between hosts) {
				c := newCall(t, between, clean)
				write, sender := add(t, c)
				require.NoError(t, write(rtctest.Picture(), time.Now()))
				time.Sleep(10 * time.Second)
				rtctest.Negotiate(t, c.PeerConnection, c.viewer.PeerConnection)
				require.Equal(t, 1, c.framesIn(time.Second), "on joining")
				require.Zero(t, c.framesIn(20*time.Second), "nothing is sent while nothing changes")

				stream := c.Stream(sender)
				pli := &rtcp.PictureLossIndication{MediaSSRC: stream.Stats().SSRC}
				for keyframes := range int64(3) {
					require.NoError(t, c.viewer.WriteRTCP([]rtcp.Packet{pli}))
					require.Equal(t, 1, c.framesIn(time.Second), "after a PLI")
					require.Equal(t, 2+keyframes, stream.Stats().Keyframes)
					time.Sleep(2 * time.Second)
				}

				c.down.Store(true)
				require.NoError(t, write(rtctest.Picture(), time.Now()))
				time.Sleep(4 * time.Second)
				c.down.Store(false)
				require.Positive(t, c.framesIn(time.Second), "the last change was lost in an outage")
			})
		})
	}
}

func TestASecondViewerOfAStillBroadcastGetsItsPicture(t *testing.T) {
	virtual(t, func(t *testing.T, between hosts) {
		broadcast := newBroadcast(t)
		require.NoError(t, broadcast.WriteFrame(rtctest.Picture(), time.Now()))
		for range 3 {
			c := newCall(t, between, clean)
			_, err := broadcast.Add(c.Connection)
			require.NoError(t, err)
			rtctest.Negotiate(t, c.PeerConnection, c.viewer.PeerConnection)
			require.Positive(t, c.framesIn(time.Second))
			require.Zero(t, c.framesIn(5*time.Second), "a picture is repeated only when it is needed")
		}
	})
}

func TestSenderReportsGiveEachFramesCaptureTime(t *testing.T) {
	sinks := map[string]func(*testing.T, *call) (writePicture, *webrtc.RTPSender){
		"switch": func(t *testing.T, c *call) (writePicture, *webrtc.RTPSender) {
			video, err := c.AddSwitch("video/VP8", 1)
			require.NoError(t, err)
			frame := encoderctl.Frame{Data: rtctest.VP8Frame(100, true, 160, 96), Keyframe: true}
			return func(_ image.Image, at time.Time) error { return video.WriteFrame(0, frame, at) }, video.Sender()
		},
		"video": pictureSinks["video"], "broadcast": pictureSinks["broadcast"],
	}
	for name, add := range sinks {
		t.Run(name, func(t *testing.T) {
			virtual(t, func(t *testing.T, between hosts) {
				c := newCall(t, between, clean)
				write, _ := add(t, c)
				requireReportsFollowCapture(t, c, codec.ClockRate, func(at time.Time) error {
					return write(rtctest.Picture(), at)
				})
			})
		})
	}
}

func TestSenderReportsGiveEachAudioPacketsCaptureTime(t *testing.T) {
	virtual(t, func(t *testing.T, between hosts) {
		const clockRate = 48_000
		c := newCall(t, between, clean)
		track, err := webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: "audio/opus"}, "audio", "test")
		require.NoError(t, err)
		sender, err := c.AddTrack(track)
		require.NoError(t, err)
		start, packet := time.Now(), rtp.Packet{Payload: make([]byte, speechSize)}
		requireReportsFollowCapture(t, c, clockRate, func(at time.Time) error {
			timestamp := uint32(at.Sub(start) * clockRate / time.Second)
			packet.SequenceNumber, packet.Timestamp = packet.SequenceNumber+1, timestamp
			c.Stream(sender).SetCaptureTime(at)
			return track.WriteRTP(&packet)
		})
	})
}

// requireReportsFollowCapture writes frames after an uneven delay, with a gap and a step back in their capture times.
// Every sender report must then give the capture time of the first frame for that frame's RTP timestamp.
func requireReportsFollowCapture(t *testing.T, c *call, clockRate float64, write func(time.Time) error) {
	var first atomic.Pointer[rtp.Packet]
	c.onPacket = func(packet *rtp.Packet, _ bool) { first.CompareAndSwap(nil, packet) }
	rtctest.Negotiate(t, c.PeerConnection, c.viewer.PeerConnection)
	time.Sleep(time.Second)
	reports := make(chan *rtcp.SenderReport, 100)
	go func() {
		defer close(reports)
		receiver := c.viewer.GetReceivers()[0]
		for packets, _, err := receiver.ReadRTCP(); err == nil; packets, _, err = receiver.ReadRTCP() {
			if report, ok := packets[0].(*rtcp.SenderReport); ok {
				reports <- report
			}
		}
	}()
	start := time.Now()
	for n := range 200 {
		delay := time.Duration(n*37%30) * time.Millisecond
		if n > 100 {
			delay += 500 * time.Millisecond
		}
		require.NoError(t, write(time.Now().Add(-delay)))
		time.Sleep(40 * time.Millisecond)
		if n == 50 || n == 150 {
			time.Sleep(3 * time.Second)
		}
	}
	require.NoError(t, c.viewer.Close())
	count := 0
	for report := range reports {
		since := float64(report.NTPTime-rtpwire.NTPTime(start)) / (1 << 32)
		require.InDelta(t, since, float64(report.RTPTime-first.Load().Timestamp)/clockRate, 0.0001)
		count++
	}
	require.GreaterOrEqual(t, count, 8)
}
