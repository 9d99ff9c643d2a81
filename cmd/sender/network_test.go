//go:build cgo && unix

package main

import (
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/pion/turn/v5"
	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/peer"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/testutil/clitest"
	"github.com/brisk-rtc/brisk/whip"
)

func TestPublishesThroughTURNFromAFlagOrALink(t *testing.T) {
	t.Parallel()
	socket, err := net.ListenPacket("udp4", "127.0.0.1:0")
	require.NoError(t, err)
	server, err := turn.NewServer(turn.ServerConfig{
		Realm: "test",
		AuthHandler: func(request *turn.RequestAttributes) (string, []byte, bool) {
			return request.Username, turn.GenerateAuthKey("user", "test", "p@ss"), true
		},
		PacketConnConfigs: []turn.PacketConnConfig{{
			PacketConn: socket,
			RelayAddressGenerator: &turn.RelayAddressGeneratorStatic{RelayAddress: net.IPv4(127, 0, 0, 1),
				Address: "127.0.0.1"},
			PermissionHandler: func(_ net.Addr, peer net.IP) bool { return peer.IsLoopback() },
		}},
	})
	require.NoError(t, err)
	defer func() { require.NoError(t, server.Close()) }()

	for link, args := range map[string][]string{
		"": {"--ice-server", "turn:user:p@ss@" + socket.LocalAddr().String()},
		fmt.Sprintf(`<turn:%v>; rel="ice-server"; username="user"; credential="p@ss"`, socket.LocalAddr()): nil,
	} {
		r := newReceiver(t, "")
		r.link = link
		p := launch(t, append(args, "--whip", r.url, "--input", smallClip(t), "--loop", "--relay-only")...)
		r.awaitFrames(t, 10)
		require.Positive(t, server.AllocationCount())
		require.NoError(t, p.Stop(syscall.SIGINT))
	}
}

func TestHTTPSNeedsATrustedCertificate(t *testing.T) {
	t.Parallel()
	r := newReceiver(t, "")
	server := httptest.NewTLSServer(r)
	defer server.Close()
	p := launch(t, "--whip", server.URL+"/whip", "--retry")
	require.Error(t, p.Wait())
	require.Contains(t, p.Stderr.String(), "certificate")

	ca := filepath.Join(t.TempDir(), "ca.pem")
	asNotepadSavesIt := append([]byte("\uFEFF"),
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})...)
	require.NoError(t, os.WriteFile(ca, asNotepadSavesIt, 0o600))
	require.NoError(t, launch(t, "--whip", server.URL+"/whip", "--tls-ca", ca, "--input", smallClip(t)).Wait())
	require.Positive(t, r.frames.Load())
}

func TestTwoViewersShareAFixedPort(t *testing.T) {
	t.Parallel()
	free, err := net.ListenPacket("udp4", "127.0.0.1:0")
	require.NoError(t, err)
	_, port, _ := net.SplitHostPort(free.LocalAddr().String())
	require.NoError(t, free.Close())
	p := launch(t, "--listen", "127.0.0.1:0", "--input", smallClip(t), "--loop", "--token", "secret",
		"--udp-port", port, "--public-ip", "127.0.0.2", "--max-viewers", "2")
	endpoint := p.Stdout.Await(t, `Watch at (\S+)`)[1] + "whep"

	var frames [2]atomic.Int64
	for i := range frames {
		pc := newViewer(t, &frames[i])
		_, err = whip.Client{}.Publish(t.Context(), endpoint, pc)
		require.ErrorContains(t, err, "401")
		session, err := whip.Client{Token: "secret"}.Publish(t.Context(), endpoint, pc)
		require.NoError(t, err)
		require.Contains(t, session.Answer, "127.0.0.2 "+port+" typ host")
		for _, candidate := range regexp.MustCompile(`(\S+) \d+ typ host`).FindAllStringSubmatch(session.Answer, -1) {
			require.Contains(t, []string{"127.0.0.1", "127.0.0.2"}, candidate[1],
				"--local-ip leaves the other interfaces out")
		}
	}
	_, err = whip.Client{Token: "secret"}.Offer(t.Context(), endpoint, "v=0")
	require.ErrorContains(t, err, "limit of 2 sessions")
	clitest.Eventually(t, "frames for both", func() bool { return min(frames[0].Load(), frames[1].Load()) >= 20 })
	require.NoError(t, p.Stop(syscall.SIGINT))
	require.Contains(t, p.Stdout.String(), "over 2 connections")
	require.NotContains(t, p.Stdout.String()+p.Stderr.String(), "secret")
}

// newViewer returns a connection that will count the frames of a video, once it is negotiated.
func newViewer(t *testing.T, frames *atomic.Int64, only ...webrtc.RTPCodecParameters) *webrtc.PeerConnection {
	api := webrtc.NewAPI(webrtc.WithSettingEngine(peer.Loopback().Settings()))
	pc, err := api.NewPeerConnection(webrtc.Configuration{})
	require.NoError(t, err)
	t.Cleanup(func() { _ = pc.Close() })
	video, err := pc.AddTransceiverFromKind(webrtc.RTPCodecTypeVideo,
		webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionRecvonly})
	require.NoError(t, err)
	require.NoError(t, video.SetCodecPreferences(only))
	pc.OnTrack(func(track *webrtc.TrackRemote, _ *webrtc.RTPReceiver) {
		for packet, _, err := track.ReadRTP(); err == nil; packet, _, err = track.ReadRTP() {
			if packet.Marker {
				frames.Add(1)
			}
		}
	})
	return pc
}

func TestEachReceiverGetsTheFirstCodecThatItAccepts(t *testing.T) {
	t.Parallel()
	r := newReceiver(t, "")
	withoutAV1 := serve(t, func(w http.ResponseWriter, request *http.Request) {
		offer, _ := io.ReadAll(request.Body)
		request.Body = io.NopCloser(strings.NewReader(strings.ReplaceAll(string(offer), "AV1/", "XYZ/")))
		r.ServeHTTP(w, request)
	})
	p := launch(t, "--whip", withoutAV1.URL+"/whip", "--listen", "0", "--input", smallClip(t), "--loop",
		"--codec", "av1,vp9,vp8")
	r.awaitFrames(t, 5)
	require.Equal(t, receive.VP9, r.codec.Load())

	endpoint := p.Stdout.Await(t, `Watch at (\S+)`)[1] + "whep"
	only := func(mimeType string) []webrtc.RTPCodecParameters {
		capability := webrtc.RTPCodecCapability{MimeType: mimeType, ClockRate: 90000}
		return []webrtc.RTPCodecParameters{{RTPCodecCapability: capability}}
	}
	for want, accepted := range map[string][]webrtc.RTPCodecParameters{
		"video/AV1": nil, "video/VP8": only("video/VP8"),
	} {
		var frames atomic.Int64
		viewer := newViewer(t, &frames, accepted...)
		_, err := whip.Client{}.Publish(t.Context(), endpoint, viewer)
		require.NoError(t, err)
		clitest.Eventually(t, want, func() bool { return frames.Load() > 5 })
		require.Equal(t, want, viewer.GetReceivers()[0].Track().Codec().MimeType)
	}
	_, err := whip.Client{}.Publish(t.Context(), endpoint, newViewer(t, nil, only("video/H264")...))
	require.ErrorContains(t, err, "the stream is AV1 or VP9 or VP8")
}
