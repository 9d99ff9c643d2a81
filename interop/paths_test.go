//go:build cgo && interop

package interop

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/testutil/clitest"
)

// mediaMTXOn runs the server with these UDP and TCP addresses for media, of which either may be empty.
// It returns its WHIP endpoint, and a function that waits until frames come out of it.
func mediaMTXOn(t *testing.T, udp, tcp string) (endpoint *url.URL, read func()) {
	program := firstThatRuns(t, "MediaMTX", onPathOrFromConda("mediamtx"), "--version")
	web, rtsp, path := freeTCP(t), freeTCP(t), filepath.Join(t.TempDir(), "mediamtx.yml")
	config := fmt.Sprintf(mediaMTXConfig+"webrtcLocalTCPAddress: %q\n", web, `"`+udp+`"`, rtsp, tcp)
	require.NoError(t, os.WriteFile(path, []byte(config), 0o600))
	start(t, func(string) {}, program, path)
	awaitListener(t, web)
	return &url.URL{Scheme: "http", Host: web, Path: "/stream/whip"}, func() {
		var frames atomic.Int64
		readRTSP(t, "rtsp://"+rtsp+"/stream", func([]byte) { frames.Add(1) })
		clitest.Eventually(t, "frames", func() bool { return frames.Load() >= 10 })
	}
}

// udpFront forwards datagrams to a server, but for those from the port that has died. A dead port of -1 means all.
type udpFront struct {
	net.PacketConn
	lastPort, deadPort, videoPackets atomic.Int64
}

// frontOf also returns a WHIP endpoint whose sessions have the front as their only way to the server's UDP port.
func frontOf(t *testing.T, endpoint *url.URL, udp string) (*udpFront, string) {
	socket, err := net.ListenPacket("udp4", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = socket.Close() })
	front := &udpFront{PacketConn: socket}
	go front.forward(udp)

	rewrite := func(body io.Reader, pattern, with string) (io.ReadCloser, int64) {
		text, _ := io.ReadAll(body)
		text = regexp.MustCompile(pattern).ReplaceAll(text, []byte(with))
		return io.NopCloser(bytes.NewReader(text)), int64(len(text))
	}
	spaced := func(address string) string { return strings.Replace(address, ":", " ", 1) + " typ host" }
	proxy := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host = endpoint.Scheme, endpoint.Host
			r.Out.Body, r.Out.ContentLength = rewrite(r.In.Body, `a=candidate:.*\n`, "")
		},
		ModifyResponse: func(r *http.Response) error {
			r.Body, r.ContentLength = rewrite(r.Body, spaced(udp), spaced(socket.LocalAddr().String()))
			r.Header.Del("Content-Length")
			return nil
		},
	})
	t.Cleanup(proxy.Close)
	return front, proxy.URL + endpoint.Path
}

func (f *udpFront) forward(server string) {
	backs, buffer := map[int64]net.Conn{}, make([]byte, 2000)
	for n, from, err := f.ReadFrom(buffer); err == nil; n, from, err = f.ReadFrom(buffer) {
		port := int64(from.(*net.UDPAddr).Port)
		if port == f.deadPort.Load() || f.deadPort.Load() < 0 {
			continue
		}
		f.lastPort.Store(port)
		if isRTP := buffer[0]>>6 == 2 && buffer[1]&0x7F >= 96; isRTP {
			f.videoPackets.Add(1)
		}
		if backs[port] == nil {
			back, err := net.Dial("udp4", server)
			if err != nil {
				return
			}
			defer func() { _ = back.Close() }()
			backs[port] = back
			go func(from net.Addr) {
				reply := make([]byte, 2000)
				for n, err := back.Read(reply); err == nil && port != f.deadPort.Load(); n, err = back.Read(reply) {
					_, _ = f.WriteTo(reply[:n], from)
				}
			}(from)
		}
		_, _ = backs[port].Write(buffer[:n])
	}
}

func TestMediaMTXIsReachedByICETCP(t *testing.T) {
	t.Parallel()
	t.Run("it has no UDP", func(t *testing.T) {
		t.Parallel()
		endpoint, read := mediaMTXOn(t, "", freeTCP(t))
		launchBuilt(t, "sender", "--size", "160x90", "--whip", endpoint.String())
		read()
	})
	t.Run("UDP is blocked", func(t *testing.T) {
		t.Parallel()
		udp := freeUDP(t)
		endpoint, read := mediaMTXOn(t, udp, freeTCP(t))
		front, through := frontOf(t, endpoint, udp)
		front.deadPort.Store(-1)
		launchBuilt(t, "sender", "--size", "160x90", "--whip", through)
		read()
	})
}

func TestVideoReturnsToMediaMTXAfterAChangeOfNetwork(t *testing.T) {
	t.Parallel()
	udp := freeUDP(t)
	endpoint, read := mediaMTXOn(t, udp, "")
	front, through := frontOf(t, endpoint, udp)
	sender := launchBuilt(t, "sender", "--size", "160x90", "--whip", through)
	read()

	front.deadPort.Store(front.lastPort.Load())
	sender.Stderr.Await(t, "restarting ICE")
	before := front.videoPackets.Load()
	clitest.Eventually(t, "video on a new path", func() bool { return front.videoPackets.Load() > before+5 })
	read()
}
