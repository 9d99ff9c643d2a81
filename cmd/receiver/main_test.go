//go:build unix

package main

import (
	"net/http"
	"os"
	"syscall"
	"testing"

	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/peer"
	"github.com/brisk-rtc/brisk/internal/testutil/clitest"
	"github.com/brisk-rtc/brisk/whip"
)

// smallDisk, in the environment, has the system refuse to let the program's files grow past diskSize.
const smallDisk, diskSize = "BRISK_TEST_SMALL_DISK", 8000

func TestMain(m *testing.M) {
	clitest.Main(m, func() {
		if os.Getenv(smallDisk) != "" {
			if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE,
				&syscall.Rlimit{Cur: diskSize, Max: diskSize}); err != nil {
				panic(err)
			}
		}
		main()
	})
}

type running struct {
	*clitest.Process
	url string
}

func launch(t *testing.T, args ...string) running {
	p := clitest.Launch(t, nil, append(args, "--listen", "0")...)
	return running{p, p.Stdout.Await(t, `watch at (http://127.0.0.1:\d+)/`)[1]}
}

// publish connects a stock Pion sender of VP8.
func (r running) publish(t *testing.T) *webrtc.TrackLocalStaticSample {
	return r.publishAs(t, webrtc.MimeTypeVP8)
}

func (r running) publishAs(t *testing.T, mimeType string) *webrtc.TrackLocalStaticSample {
	conn, err := peer.New(webrtc.NewAPI(webrtc.WithSettingEngine(peer.Loopback().Settings())))
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() }) // The receiver may be dead.
	track, err := webrtc.NewTrackLocalStaticSample(webrtc.RTPCodecCapability{MimeType: mimeType}, "track", "test")
	require.NoError(t, err)
	sender, err := conn.AddTrack(track)
	require.NoError(t, err)
	go func() { // Pion resends only while its RTCP is read.
		for _, _, err := sender.ReadRTCP(); err == nil; _, _, err = sender.ReadRTCP() {
		}
	}()
	_, err = whip.Client{}.Publish(t.Context(), r.url+"/whip", conn.PeerConnection)
	require.NoError(t, err)
	select {
	case <-conn.Connected():
	case <-conn.Done():
		t.Fatal("the publisher did not connect")
	}
	return track
}

func TestTokenGuardsAllButThePage(t *testing.T) {
	t.Parallel()
	r := launch(t, "--token", "secret")
	for path, want := range map[string]int{"/": 200, "/player.js": 200, "/status": 401, "/whip": 401, "/whep": 401} {
		response, err := http.Get(r.url + path)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		require.Equal(t, want, response.StatusCode, path)
	}
	_, err := whip.Client{Token: "secret"}.Offer(t.Context(), r.url+"/whep", "v=0")
	require.ErrorContains(t, err, "no stream is live")
	_, err = whip.Client{Token: "secret"}.Offer(t.Context(), r.url, "v=0")
	require.ErrorContains(t, err, "check the URL's path")

	require.NoError(t, r.Stop(syscall.SIGINT))
	require.Contains(t, r.Stdout.String(), "No stream was received.")
	require.NotContains(t, r.Stdout.String(), "secret")
	require.Empty(t, r.Stderr.String())
}

func TestHelpShowsTheLoopbackDefaultAndNoToken(t *testing.T) {
	t.Setenv("BRISK_TOKEN", "hunter2")
	p := clitest.Launch(t, nil, "--help")
	require.NoError(t, p.Wait())
	require.Regexp(t, `\(default\s+127.0.0.1:8080\)`, p.Stdout.String())
	require.NotContains(t, p.Stdout.String(), "hunter2")
}

func TestOtherSitesAreRefused(t *testing.T) {
	t.Parallel()
	r := launch(t, "--allow-host", "cam.example", "--allow-origin", "https://app.example")
	for host, want := range map[string]int{
		"localhost:1": 200, "[::1]:1": 200, "192.0.2.1": 200, "a.localhost": 200, "CAM.example.:443": 200,
		"other.example:8080": 403, "localhost.other.example": 403, "127.0.0.1.other.example": 403,
	} {
		require.Equal(t, want, clitest.Status(t, "GET", r.url+"/status", host, ""), host)
	}
	for _, url := range []string{r.url + "/whip", r.url + "/whep"} {
		require.Equal(t, 403, clitest.Status(t, "POST", url, "other.example:8080", ""))
		require.Equal(t, 403, clitest.Status(t, "POST", url, "", "https://other.example"))
		require.Equal(t, 200, clitest.Status(t, "OPTIONS", url, "", "https://app.example"))
		require.Equal(t, 200, clitest.Status(t, "OPTIONS", url, "cam.example", "https://cam.example"))
	}
	guarded := launch(t, "--token", "secret")
	require.Equal(t, 200, clitest.Status(t, "OPTIONS", guarded.url+"/whip", "cam.example", "https://other.example"))
}
