package brisk_test

import (
	"fmt"
	"image"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

// In each of these calls, something ordinary leaves the sender waiting for feedback that would never come by itself.

var clean = link.Config{Capacity: link.Constant(2 * congestion.Mbps), Delay: 25 * time.Millisecond}

func TestAVideoThatReplacesAnotherInAnOutageStarts(t *testing.T) {
	for _, downFor := range []time.Duration{0, 3 * time.Second} {
		t.Run(fmt.Sprint("down for ", downFor, " more"), func(t *testing.T) {
			virtual(t, func(t *testing.T, between hosts) {
				c := newCall(t, between, clean)
				first, _ := filmedVideo(t, c.Connection)
				c.connect(t)
				time.Sleep(3 * time.Second)
				c.down.Store(true)
				time.Sleep(time.Second)
				require.NoError(t, first.Close())
				filmedVideo(t, c.Connection)
				rtctest.Negotiate(t, c.PeerConnection, c.viewer.PeerConnection)
				time.Sleep(downFor)
				c.down.Store(false)
				require.Greater(t, c.framesIn(3*time.Second), 60)
			})
		})
	}
}

func TestVideoStartsAndResumesAfterAudioThatNobodyReports(t *testing.T) {
	skipUnderRace(t)
	for name, viewer := range map[string]rtctest.Setup{"audio is not read": rtctest.Stock,
		"no feedback at all": rtctest.Mute} {
		t.Run(name, func(t *testing.T) {
			virtual(t, func(t *testing.T, between hosts) {
				c := newCallTo(t, viewer, between, clean)
				c.ignored = spokenAudio(t, c.Connection)
				video, err := c.AddVideo(&rtctest.Encoder{})
				require.NoError(t, err)
				var filming atomic.Bool
				rtctest.Film(t, func(picture image.Image, now time.Time) error {
					if !filming.Load() {
						return nil
					}
					return video.WriteFrame(picture, now)
				})
				rtctest.Negotiate(t, c.PeerConnection, c.viewer.PeerConnection)
				for range 2 {
					time.Sleep(10 * time.Second)
					filming.Store(true)
					require.Greater(t, c.framesIn(5*time.Second), 120)
					filming.Store(false)
				}
				require.Zero(t, c.Stats().PacketsLost, "unread audio passed for loss")
			})
		})
	}
}

func TestAStandingPlanStartsAVideoAfterAudioThatNobodyReports(t *testing.T) {
	virtual(t, func(t *testing.T, between hosts) {
		c := newCall(t, between, clean)
		c.ignored = spokenAudio(t, c.Connection)
		track := addOwnTrack(t, c.Connection)
		rtctest.Negotiate(t, c.PeerConnection, c.viewer.PeerConnection)
		time.Sleep(10 * time.Second)
		var plan atomic.Pointer[brisk.Plan]
		track.OnPlan(160, 96, func(p brisk.Plan) { plan.Store(&p) })
		rtctest.Every(t, rtctest.FrameInterval, func(time.Time) {
			if p := plan.Load(); p != nil && !p.Skip {
				_ = track.write(500, true)
			}
		})
		require.Greater(t, c.framesIn(5*time.Second), 100)
	})
}

func TestAVideoThatIsNotReadDoesNotStopAnother(t *testing.T) {
	skipUnderRace(t)
	for name, viewer := range map[string]rtctest.Setup{"with RTX": rtctest.Stock,
		"without": vp8Alone(webrtc.ConfigureTWCCSender)} {
		t.Run(name, func(t *testing.T) {
			virtual(t, func(t *testing.T, between hosts) {
				c := newCallTo(t, viewer, between, clean)
				filmedVideo(t, c.Connection)
				unread, _ := filmedVideo(t, c.Connection)
				c.ignored = unread.Sender().Track()
				c.connect(t)
				for range 4 {
					time.Sleep(2 * time.Second)
					lost := c.Stats().PacketsLost
					require.Greater(t, c.framesIn(2*time.Second), 50)
					require.Equal(t, lost, c.Stats().PacketsLost)
					c.down.Store(true)
					time.Sleep(2 * time.Second)
					c.down.Store(false)
				}
			})
		})
	}
}

func TestAMutedTrackSpendsNothingAndComesBackWithAKeyframe(t *testing.T) {
	for name, add := range map[string]func(*testing.T, *brisk.Connection) (*webrtc.RTPSender, *rtctest.Encoder){
		"video": func(t *testing.T, conn *brisk.Connection) (*webrtc.RTPSender, *rtctest.Encoder) {
			video, encoder := filmedVideo(t, conn)
			return video.Sender(), encoder
		},
		"broadcast": func(t *testing.T, conn *brisk.Connection) (*webrtc.RTPSender, *rtctest.Encoder) {
			broadcast, encoder := filmedBroadcast(t, 0)
			stream, err := broadcast.Add(conn)
			require.NoError(t, err)
			return stream.Sender(), encoder
		},
	} {
		t.Run(name, func(t *testing.T) {
			virtual(t, func(t *testing.T, between hosts) {
				c := newCall(t, between, clean)
				var newest atomic.Pointer[rtp.Packet]
				c.onFrame = newest.Store
				sender, encoder := add(t, c.Connection)
				c.connect(t)
				track := sender.Track()
				require.NoError(t, sender.ReplaceTrack(nil))
				time.Sleep(time.Second)
				frames, keyframes := encoder.Frames.Load(), encoder.Keyframes.Load()
				time.Sleep(time.Minute)
				require.Equal(t, frames, encoder.Frames.Load())

				slate, err := webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8},
					"slate", "test")
				require.NoError(t, err)
				require.NoError(t, sender.ReplaceTrack(slate))
				shown := newest.Load().Clone()
				for range 300 {
					shown.SequenceNumber, shown.Timestamp = shown.SequenceNumber+1, shown.Timestamp+3000
					require.NoError(t, slate.WriteRTP(shown))
					time.Sleep(rtctest.FrameInterval)
				}

				require.NoError(t, sender.ReplaceTrack(track))
				require.Greater(t, c.framesIn(time.Second), 20)
				require.Equal(t, keyframes+1, encoder.Keyframes.Load())
				require.Less(t, newest.Load().SequenceNumber-shown.SequenceNumber, uint16(100))
			})
		})
	}
}

func TestABroadcastTakesInAViewerThatSendsOnlyReports(t *testing.T) {
	skipUnderRace(t)
	virtual(t, func(t *testing.T, between hosts) {
		broadcast, _ := filmedBroadcast(t, 550*congestion.Kbps)
		reports := func(_ *webrtc.MediaEngine, registry *interceptor.Registry) error {
			return webrtc.ConfigureRTCPReports(registry)
		}
		var c *call
		for _, viewer := range []rtctest.Setup{rtctest.Stock, vp8Alone(reports)} {
			c = newCallTo(t, viewer, between, clean)
			_, err := broadcast.Add(c.Connection)
			require.NoError(t, err)
			c.connect(t)
			time.Sleep(3 * time.Second)
		}
		require.Less(t, c.framesIn(time.Second), 2, "it starts under the floor")
		time.Sleep(20 * time.Second)
		require.Greater(t, c.framesIn(time.Second), 25)
	})
}
