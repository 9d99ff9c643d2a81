package watch_test

import (
	"bytes"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp/codecs"
	"github.com/pion/webrtc/v4"
	"github.com/pion/webrtc/v4/pkg/media/samplebuilder"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/brisk-rtc/brisk/internal/app/peer"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/app/watch"
	"github.com/brisk-rtc/brisk/internal/core/rtpwire"
	"github.com/brisk-rtc/brisk/whip"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// requests is a source that notes when a key frame is wanted.
type requests chan struct{}

func (r requests) RequestKeyframe() { r <- struct{}{} }

var keyframe = receive.Frame{SSRC: 1, Keyframe: true, Data: bytes.Repeat([]byte("picture"), 500)}

func goLive(t *testing.T, relay *watch.Relay, number int, source watch.Source) *watch.Broadcast {
	broadcast := relay.Start(number, source, true)
	broadcast.Write(keyframe)
	require.Eventually(t, func() bool { return relay.Newest() == broadcast }, time.Minute, time.Millisecond)
	return broadcast
}

func TestNewestBroadcastIsShown(t *testing.T) {
	var relay watch.Relay
	older := goLive(t, &relay, 1, nil)
	goLive(t, &relay, 2, nil).Close()
	require.Equal(t, 1, relay.Newest().Number)
	older.Close()
	require.Nil(t, relay.Newest())
}

func TestViewerGetsFramesAndSenderReportsUntilTheBroadcastEnds(t *testing.T) {
	relay := watch.Relay{Network: peer.Loopback()}
	endpoint := &whip.Server{Accept: relay.Accept}
	defer endpoint.Close()
	web := httptest.NewServer(watch.Page(endpoint, nil))
	defer web.Close()
	wanted := make(requests, 10)
	broadcast := goLive(t, &relay, 1, wanted)

	viewer, err := peer.New(webrtc.NewAPI(webrtc.WithSettingEngine(relay.Network.Settings())))
	require.NoError(t, err)
	defer func() { require.NoError(t, viewer.Close()) }()
	_, err = viewer.AddTransceiverFromKind(webrtc.RTPCodecTypeVideo,
		webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionRecvonly})
	require.NoError(t, err)
	seen := make(chan []byte, 1)
	reported := make(chan *rtcp.SenderReport, 1)
	viewer.OnTrack(func(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
		go func() {
			if packets, _, err := receiver.ReadRTCP(); err == nil {
				reported <- packets[0].(*rtcp.SenderReport)
			}
		}()
		builder := samplebuilder.New(50, &codecs.VP8Packet{}, 90_000)
		for packet, _, err := track.ReadRTP(); err == nil; packet, _, err = track.ReadRTP() {
			builder.Push(packet)
			if sample := builder.Pop(); sample != nil {
				seen <- sample.Data
				return
			}
		}
	})
	_, err = whip.Client{}.Publish(t.Context(), web.URL+"/whep", viewer.PeerConnection)
	require.NoError(t, err)

	<-wanted
	frame := keyframe
	capturedAt := func(timestamp uint32) time.Time { return time.Unix(1e9+int64(timestamp/3000), 0) }
	require.Eventually(t, func() bool {
		frame.Timestamp += 3000
		frame.At, frame.Captured = time.Now(), capturedAt(frame.Timestamp)
		broadcast.Write(frame)
		return len(seen) > 0 && len(reported) > 0
	}, time.Minute, 10*time.Millisecond)
	require.Equal(t, keyframe.Data, <-seen)
	report := <-reported
	require.Equal(t, rtpwire.NTPTime(capturedAt(report.RTPTime)), report.NTPTime, "the publisher's own mapping")

	broadcast.Close()
	<-viewer.Done()
}
