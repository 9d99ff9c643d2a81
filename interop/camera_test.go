//go:build cgo && interop

package interop

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/media"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/app/rtsp"
	"github.com/brisk-rtc/brisk/internal/testutil/recordtest"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
	"github.com/brisk-rtc/brisk/internal/video/openh264"
)

const cameraConfig = `
logLevel: warn
rtspAddress: %s
rtspTransports: [tcp, udp]
rtpAddress: 127.0.0.1:%d
rtcpAddress: 127.0.0.1:%d
rtmp: no
hls: no
srt: no
webrtc: no
authInternalUsers:
  - {user: any, permissions: [{action: publish}]}
  - {user: admin, pass: hunter2, permissions: [{action: read}]}
paths:
  all_others:
`

// startCameraServer runs MediaMTX as the RTSP side of a camera, and returns its address.
func startCameraServer(t testing.TB, settings ...string) string {
	program := firstThatRuns(t, "MediaMTX", onPathOrFromConda("mediamtx"), "--version")
	address, path, rtp := freeTCP(t), filepath.Join(t.TempDir(), "mediamtx.yml"), freeUDPPair(t)
	require.NoError(t, os.WriteFile(path,
		fmt.Appendf(nil, cameraConfig+"%s", address, rtp, rtp+1, strings.Join(settings, "\n")), 0o600))
	start(t, func(output string) {
		if t.Failed() {
			t.Log(output)
		}
	}, program, path)
	awaitListener(t, address)
	return address
}

// freeUDPPair returns an even port that is free, as is the next.
func freeUDPPair(t testing.TB) uint16 {
	for {
		rtp := netip.MustParseAddrPort(freeUDP(t)).Port()
		if rtcp, err := net.ListenPacket("udp4", fmt.Sprint("127.0.0.1:", rtp+1)); err == nil && rtcp.Close() == nil &&
			rtp%2 == 0 {
			return rtp
		}
	}
}

// cameraFilm encodes flashes and beeps on a grainy picture, with a key frame each second.
func cameraFilm(t testing.TB, size, bitrate string, more ...string) string {
	path := filepath.Join(t.TempDir(), "camera.mkv")
	recordtest.Run(t, "ffmpeg", slices.Concat([]string{
		"-f", "lavfi", "-i", "testsrc2=r=30:s=" + size + ",noise=alls=12:allf=t," + flashes, "-f", "lavfi", "-i", beeps,
		"-t", "8", "-c:v", "libx264", "-preset", "ultrafast", "-g", "30", "-b:v", bitrate, "-maxrate", bitrate,
		"-bufsize", "300k", "-c:a", "flac",
	}, more, []string{path})...)
	return path
}

// switchOn plays a film at a path of the server, and returns its URL and the function that switches it off.
// The camera may not be up yet, so the sender needs --retry.
func switchOn(t testing.TB, server, name, film string, options ...string) (url string, off func()) {
	off = playLive(t, film, slices.Concat([]string{"-c:v", "copy"}, options,
		[]string{"-muxdelay", "0", "-f", "rtsp", "-rtsp_transport", "tcp", "rtsp://" + server + "/" + name})...)
	return "rtsp://admin:hunter2@" + server + "/" + name, off
}

// firstFrame ends the reading of a camera at once.
type firstFrame struct{ media.Output }

func (firstFrame) Video(media.Frame) error { return io.EOF }

func awaitCamera(t testing.TB, url string) {
	rtctest.Await(t, "the camera", func() bool {
		camera := rtsp.Camera{URL: url, OnPacket: func() {}}
		return errors.Is(camera.Read(t.Context(), media.Tracks{Copy: true}, firstFrame{}), io.EOF)
	})
}

// playLive has ffmpeg play a film again and again, in real time. No track waits for another.
func playLive(t testing.TB, film string, output ...string) (off func()) {
	ctx, stop := context.WithCancel(t.Context())
	cmd := exec.CommandContext(ctx, "ffmpeg",
		append([]string{"-re", "-stream_loop", "-1", "-i", film, "-max_interleave_delta", "1"}, output...)...)
	require.NoError(t, cmd.Start())
	off = sync.OnceFunc(func() {
		stop()
		_ = cmd.Wait()
	})
	t.Cleanup(off)
	return off
}

// arrived counts what a receiver gets. Sounds leaves out the silence that stands in for none.
type arrived struct{ frames, sounds atomic.Int64 }

func (a *arrived) count(frame receive.Frame) {
	if frame.Codec.IsVideo() {
		a.frames.Add(1)
	} else if len(frame.Data) > 3 {
		a.sounds.Add(1)
	}
}

func (a *arrived) await(t *testing.T, frames, sounds int64) {
	t.Helper()
	frames, sounds = a.frames.Load()+frames, a.sounds.Load()+sounds
	rtctest.Await(t, "frames and sound", func() bool { return a.frames.Load() >= frames && a.sounds.Load() >= sounds })
}

func TestACameraOutlivesARestart(t *testing.T) {
	t.Parallel()
	server, film := startCameraServer(t), cameraFilm(t, "160x96", "200k")
	url, off := switchOn(t, server, "main", film, "-c:a", "aac")
	var got arrived
	sender := launchBuilt(t, "sender", "BRISK_INPUT_URL="+url, "--retry", "--whip", startReceiver(t, got.count))
	got.await(t, 15, 25)
	off()
	sender.Stderr.Await(t, "it ended the stream; waiting for it")
	switchOn(t, server, "main", film, "-c:a", "pcm_mulaw", "-ar", "8000")
	sender.Stderr.Await(t, "(?s)it ended the stream.*it is playing")
	got.await(t, 15, 25)
	require.NotContains(t, sender.Stderr.String(), "hunter2")
}

func TestCamerasOfEachKindPlay(t *testing.T) {
	t.Parallel()
	server, small := startCameraServer(t), []string{"-t", "4", "-s", "160x96"}
	h265 := append(small, "-t", "1", "-c:v", "libx265", "-x265-params", "bframes=0:log-level=none")
	// Its only IDR frame is the first, which has passed when the sender joins.
	refresh := cameraFilm(t, "160x96", "200k", "-t", "30", "-intra-refresh", "1")
	eachFFmpeg(t, func(t *testing.T, path string) {
		var all sync.WaitGroup
		defer all.Wait()
		for name, c := range map[string]struct {
			film, camera, transport string
		}{
			"h265-aac":     {cameraFilm(t, "160x96", "200k", h265...), "-c:a aac", "tcp"},
			"g711-udp":     {cameraFilm(t, "160x96", "200k", small...), "-c:a pcm_alaw -ar 8000", "udp"},
			"bframes-opus": {cameraFilm(t, "160x96", "200k", append(small, "-bf", "2")...), "-c:a libopus", "tcp"},
			"refresh":      {refresh, "-c:a aac", "tcp"},
		} {
			all.Go(func() {
				t.Run(name, func(t *testing.T) {
					url, _ := switchOn(t, server, t.Name(), c.film, strings.Fields(c.camera)...)
					var got arrived
					launchBuilt(t, "sender", path, "--input", url, "--rtsp-transport", c.transport, "--retry",
						"--whip", startReceiver(t, got.count))
					got.await(t, 15, 25)
				})
			})
		}
	})
}

func TestACameraThatSendsAPictureEachFourSecondsKeepsItsSession(t *testing.T) {
	t.Parallel()
	film := cameraFilm(t, "160x96", "200k", "-t", "16", "-r", "1/4", "-g", "1", "-an")
	url, _ := switchOn(t, startCameraServer(t), "main", film)
	var got arrived
	sender := launchBuilt(t, "sender", "--input", url, "--retry", "--whip", startReceiver(t, got.count))
	got.await(t, 3, 0)
	require.Regexp(t, `^(.*no stream at that path; waiting for it\n.*it is playing\n)?$`, sender.Stderr.String())
}

func TestACameraWithAPrivateCertificateIsTrustedByAFlag(t *testing.T) {
	t.Parallel()
	// The test server's certificate is its own authority.
	own := httptest.NewTLSServer(nil)
	own.Close()
	key, err := x509.MarshalPKCS8PrivateKey(own.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	both := filepath.Join(t.TempDir(), "camera.pem")
	require.NoError(t, os.WriteFile(both, append(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}),
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: own.Certificate().Raw})...), 0o600))
	secure, srtp := freeTCP(t), freeUDPPair(t)
	server := startCameraServer(t, "rtspEncryption: optional", "rtspsAddress: "+secure, "rtspServerKey: "+both,
		"rtspServerCert: "+both, fmt.Sprintf("srtpAddress: 127.0.0.1:%d\nsrtcpAddress: 127.0.0.1:%d", srtp, srtp+1))
	awaitListener(t, secure)
	switchOn(t, server, "main", cameraFilm(t, "160x96", "200k", "-t", "2"), "-c:a", "aac")
	var got arrived
	// The certificate does not have this name, as a camera's seldom has its address.
	arguments := []string{"--input", "rtsps://admin:hunter2@" + strings.Replace(secure, "127.0.0.1", "localhost", 1) +
		"/main", "--retry", "--whip", startReceiver(t, got.count)}

	refused := launchBuilt(t, "sender", arguments...)
	require.Error(t, refused.Wait())
	require.Regexp(t, "its certificate is refused .* --tls-ca", refused.Stderr.String())
	launchBuilt(t, "sender", append(arguments, "--tls-ca", both)...)
	got.await(t, 15, 25)
}

func TestACameraIsCopiedFromTheStreamThatFits(t *testing.T) {
	t.Parallel()
	server := startCameraServer(t)
	main, _ := switchOn(t, server, "main", cameraFilm(t, "320x180", "2M", "-t", "2"), "-c:a", "aac")
	sub, _ := switchOn(t, server, "sub", cameraFilm(t, "160x96", "150k", "-t", "2"), "-an")
	for capacity, width := range map[string]int{"50M": 320, "600k": 160} {
		decoder, err := openh264.NewDecoder()
		require.NoError(t, err)
		t.Cleanup(decoder.Close)
		var inARow atomic.Int64
		whip := startReceiver(t, func(frame receive.Frame) {
			if frame.Codec.IsVideo() {
				_, err := decoder.Decode(frame.Data)
				assert.NoError(t, err)
				if inARow.Add(1); frame.Width != width {
					inARow.Store(0)
				}
			}
		})
		sender := launchBuilt(t, "sender", "--codec", "copy", "--input", main, "--input", sub, "--retry",
			"--whip", whip, "--emulate", capacity)
		rtctest.Await(t, capacity, func() bool { return inARow.Load() > 20 })
		require.NoError(t, sender.Stop(os.Interrupt))
	}
}

func TestCameraFaultsNameTheirCause(t *testing.T) {
	t.Parallel()
	server, reordered := startCameraServer(t), cameraFilm(t, "160x96", "200k", "-t", "2", "-bf", "2")
	url, _ := switchOn(t, server, "main", reordered, "-an")
	for cause, arguments := range map[string][]string{
		"refused the user name or password": {strings.Replace(url, "hunter2", "hunter3", 1), "--retry"},
		"has no stream at that path":        {url + "2"},
		server + ": it has B-frames":        {url, "--retry"},
		`camera.mkv": it has B-frames`:      {reordered},
		"not H.264 or H.265":                {cameraFilm(t, "160x96", "200k", "-t", "1", "-c:v", "mpeg4")},
	} {
		sender := launchBuilt(t, "sender", append(strings.Fields("--listen 0 --codec copy --input"), arguments...)...)
		require.Error(t, sender.Wait())
		require.Contains(t, sender.Stderr.String(), cause)
		require.NotContains(t, sender.Stderr.String(), "hunter")
	}
}
