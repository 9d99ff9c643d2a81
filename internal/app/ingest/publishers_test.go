package ingest_test

import (
	"image"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/app/ingest"
	"github.com/brisk-rtc/brisk/internal/app/peer"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
	"github.com/brisk-rtc/brisk/whip"
)

// dial publishes from Brisk, once addVideo has added a video.
func dial(
	t *testing.T, url string, addVideo func(*brisk.Connection) (*brisk.Video, error), options ...brisk.Option,
) *brisk.Video {
	conn, err := brisk.NewPeerConnection(webrtc.Configuration{},
		append(options, brisk.WithSettings(rtctest.Loopback))...)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	video, err := addVideo(conn)
	require.NoError(t, err)
	_, err = whip.Client{}.Publish(t.Context(), url, conn.PeerConnection)
	require.NoError(t, err)
	return video
}

// adjustableRate is a controller that the test sets.
type adjustableRate struct{ atomic.Int64 }

func (*adjustableRate) OnSent(congestion.Packet)       {}
func (*adjustableRate) OnFeedback(congestion.Feedback) {}
func (r *adjustableRate) Budget(time.Time, congestion.Path) congestion.Budget {
	return congestion.Budget{Rate: congestion.Rate(r.Load()), Window: congestion.MB}
}

func TestASimulcastBecomesOneVideoOfItsLargestLiveLayer(t *testing.T) {
	r, rate := serve(t, ingest.Config{}), &adjustableRate{}
	rate.Store(int64(5 * congestion.Mbps))
	video := dial(t, r.url, func(conn *brisk.Connection) (*brisk.Video, error) {
		return conn.AddSimulcast(&rtctest.Encoder{}, &rtctest.Encoder{}, &rtctest.Encoder{})
	}, brisk.WithController(func() congestion.Controller { return rate }))
	picture := image.NewGray(image.Rect(0, 0, 640, 360))
	rtctest.Every(t, rtctest.FrameInterval, func(now time.Time) { _ = video.WriteFrame(picture, now) })

	last := await(t, r.frames)
	require.Equal(t, 640, last.Width, "it begins with the largest layer")
	for _, width := range []int{640, 320} {
		for frame := (receive.Frame{}); frame.Width != width; last = frame {
			frame = await(t, r.frames)
			require.Equal(t, last.SSRC, frame.SSRC)
			require.Greater(t, frame.Elapsed, last.Elapsed)
			require.True(t, frame.Width == last.Width || frame.Keyframe)
		}
		rate.Store(int64(200 * congestion.Kbps))
	}
}

func TestAPublisherThatComesBackOnItsFixedPortEndsItsDeadSession(t *testing.T) {
	free := loopback(t)
	shared := free.LocalAddr().(*net.UDPAddr).AddrPort()
	require.NoError(t, free.Close())
	network, err := peer.Listen(shared.Addr().Unmap(), shared.Port(), netip.Addr{})
	require.NoError(t, err)
	t.Cleanup(network.Close)
	r, port := serve(t, ingest.Config{Network: network}), netip.MustParseAddrPort("127.0.0.1:0")
	var sessions []*ingest.Session
	for range 2 {
		socket, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(port))
		require.NoError(t, err)
		port = socket.LocalAddr().(*net.UDPAddr).AddrPort()
		mux := ice.NewUDPMuxDefault(ice.UDPMuxParams{UDPConn: socket})
		video := dial(t, r.url, func(conn *brisk.Connection) (*brisk.Video, error) {
			return conn.AddVideo(&rtctest.Encoder{})
		}, brisk.WithSettings(func(settings *webrtc.SettingEngine) { settings.SetICEUDPMux(mux) }))
		rtctest.Film(t, video.WriteFrame)
		session := await(t, r.sessions)
		rtctest.Await(t, "frames", func() bool { return session.Stats().Frames > 3 })
		sessions = append(sessions, session)
		require.NoError(t, socket.Close()) // as a kill does, with no word to the server
		require.NoError(t, mux.Close())
	}
	await(t, sessions[0].Done())
}
