//go:build interop

package interop

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

const mediaMTXConfig = `
logLevel: warn
webrtcAddress: %s
webrtcLocalUDPAddress: %s
webrtcIPsFromInterfaces: no
webrtcAdditionalHosts: [127.0.0.1]
webrtcICEServers2: []
rtspAddress: %s
rtspTransports: [tcp]
rtmp: no
hls: no
srt: no
# A reader that a busy machine holds up must not lose packets.
writeQueueSize: 8192
paths:
  all_others:
`

// startMediaMTX runs the real server on loopback until the test ends. Its video is read back over RTSP.
func startMediaMTX(t testing.TB) server {
	program := firstThatRuns(t, "MediaMTX", onPathOrFromConda("mediamtx"), "--version")
	web, rtsp := freeTCP(t), freeTCP(t)
	path := filepath.Join(t.TempDir(), "mediamtx.yml")
	require.NoError(t, os.WriteFile(path, fmt.Appendf(nil, mediaMTXConfig, web, freeUDP(t), rtsp), 0o600))
	start(t, func(output string) {
		if t.Failed() {
			t.Log(output)
		}
	}, program, path)
	awaitListener(t, web)
	return server{
		whip: "http://" + web + "/stream/whip",
		read: func(onFrame func([]byte)) { readRTSP(t, "rtsp://"+rtsp+"/stream", onFrame) },
	}
}

func awaitListener(t testing.TB, address string) {
	rtctest.Await(t, "the server to listen", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}

func freeTCP(t testing.TB) string {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return listener.Addr().String()
}

func freeUDP(t testing.TB) string {
	socket, err := net.ListenPacket("udp4", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, socket.Close())
	return socket.LocalAddr().String()
}

// readRTSP waits for a stream to be published, and then passes on each frame of its first track.
func readRTSP(t testing.TB, address string, onFrame func([]byte)) {
	url, err := base.ParseURL(address)
	require.NoError(t, err)
	var client *gortsplib.Client
	var session *description.Session
	rtctest.Await(t, "the stream", func() bool {
		client = &gortsplib.Client{
			Scheme: url.Scheme, Host: url.Host, Protocol: new(gortsplib.ProtocolTCP), OnPacketsLost: func(uint64) {},
		}
		require.NoError(t, client.Start())
		session, _, err = client.Describe(url)
		if err != nil {
			client.Close()
		}
		return err == nil
	})
	t.Cleanup(client.Close)
	track := session.Medias[0]
	_, err = client.Setup(session.BaseURL, track, 0, 0)
	require.NoError(t, err)
	depacketize := depacketizer(t, track.Formats[0])
	client.OnPacketRTP(track, track.Formats[0], func(packet *rtp.Packet) {
		if frame, err := depacketize(packet); err == nil {
			onFrame(frame)
		}
	})
	_, err = client.Play(nil)
	require.NoError(t, err)
}

// depacketizer returns a function that fails for each packet but the last of a frame.
func depacketizer(t testing.TB, codec format.Format) func(*rtp.Packet) ([]byte, error) {
	switch codec := codec.(type) {
	case *format.VP8:
		decoder, err := codec.CreateDecoder()
		require.NoError(t, err)
		return decoder.Decode
	case *format.VP9:
		decoder, err := codec.CreateDecoder()
		require.NoError(t, err)
		return decoder.Decode
	case *format.H264:
		decoder, err := codec.CreateDecoder()
		require.NoError(t, err)
		return func(packet *rtp.Packet) ([]byte, error) {
			units, err := decoder.Decode(packet)
			return bytes.Join(append([][]byte{nil}, units...), []byte{0, 0, 0, 1}), err
		}
	}
	t.Fatalf("cannot read %T", codec)
	return nil
}
