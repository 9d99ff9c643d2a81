//go:build cgo && unix

package main

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/receive"
)

func TestEachCodecArrivesAndASignalEndsCleanly(t *testing.T) {
	t.Setenv("BRISK_TOKEN", "secret")
	for name, codec := range map[string]receive.Codec{"vp8": receive.VP8, "vp9": receive.VP9, "h264": receive.H264} {
		t.Run(name, func(t *testing.T) {
			r := newReceiver(t, "secret")
			p := launch(t, "--whip", r.url, "--input", smallClip(t), "--loop", "--codec", name, "--max-padding", "1M", "--mtu", "1000")
			r.awaitFrames(t, 20)
			await(t, p.stdout, `[\d.]+ Mbps  RTT \d+ ms  \d+ fps  \d+x\d+  \d+ skipped`)
			signal := syscall.SIGTERM
			if codec == receive.VP8 {
				signal = syscall.SIGINT
			}
			p.stop(t, signal)
			require.Equal(t, codec, r.codec.Load())
			require.EqualValues(t, 1, r.deletes.Load())
			require.Regexp(t, `Sent \d\d+ frames in`, read(p.stdout))
			require.Regexp(t, `^(\[OpenH264\].*QP Range.*\n)*$`, read(p.stderr), "nothing but the notice that mediadevices cannot turn off")
		})
	}
}

func TestTheInputOrTheDurationEndsTheRun(t *testing.T) {
	for _, args := range [][]string{{"--input", smallClip(t)}, {"--duration", "1s"}} {
		r := newReceiver(t, "")
		require.NoError(t, launch(t, append(args, "--whip", r.url)...).wait())
		require.Positive(t, r.frames.Load())
		require.EqualValues(t, 1, r.deletes.Load())
	}
}

func TestASilentPipeDoesNotHoldUpTheExit(t *testing.T) {
	in, out, err := os.Pipe()
	require.NoError(t, err)
	defer func() { _, _ = in.Close(), out.Close() }()
	r := newReceiver(t, "")
	p := launchWith(t, in, "--whip", r.url, "--input", "-")
	_, err = out.WriteString(read(smallClip(t)))
	require.NoError(t, err)
	await(t, p.stdout, ` 0 fps`)
	p.stop(t, syscall.SIGINT)
	require.Positive(t, r.frames.Load())
}

func TestAFaultIsOneLine(t *testing.T) {
	r := newReceiver(t, "secret")
	gone := httptest.NewServer(nil)
	gone.Close()
	junk := filepath.Join(t.TempDir(), "junk.mp4")
	require.NoError(t, os.WriteFile(junk, []byte("this is no video, whatever its name"), 0o600))
	for cause, args := range map[string][]string{
		"nowhere to send":    {},
		"--bogus":            {"--bogus"},
		"connection refused": {"--whip", gone.URL},
		"needs a token":      {"--whip", r.url, "--retry"},
		"absent.y4m":         {"--whip", r.url, "--input", "absent.y4m"},
		"junk.mp4":           {"--whip", r.url, "--input", junk},
		"camera:99":          {"--whip", r.url, "--input", "camera:99"},
		"unknown controller": {"--whip", r.url, "--cc", "bbr"},
		"MTU":                {"--whip", r.url, "--mtu", "9000"},
		"no scenario":        {"--whip", r.url, "--emulate", "stpe"},
		"--playout-delay":    {"--whip", r.url, "--playout-delay", "soon"},
		"USER:PASSWORD":      {"--whip", r.url, "--ice-server", "turn:127.0.0.1"},
	} {
		p := launch(t, args...)
		require.Error(t, p.wait(), cause)
		require.Regexp(t, `^sender: .*`+cause+`.*\n$`, read(p.stderr))
		require.Empty(t, read(p.stdout), cause)
	}
}

func TestSoundGoesAlongAndLoopsWithThePicture(t *testing.T) {
	need(t, "ffmpeg")
	path := filepath.Join(t.TempDir(), "short sound.mkv")
	output, err := exec.Command("ffmpeg", "-i", smallClip(t), "-f", "lavfi", "-i", "sine=d=0.2", "-c:v", "ffv1", "-c:a", "flac", path).CombinedOutput()
	require.NoError(t, err, "%s", output)

	r := newReceiver(t, "")
	require.NoError(t, launch(t, "--whip", r.url, "--input", path).wait())
	require.InDelta(t, 25, r.sounds.Load(), 3, "packets of 20 ms in half a second, silence included")

	r = newReceiver(t, "")
	p := launch(t, "--whip", r.url, "--input", path, "--loop")
	eventually(t, "three rounds of sound", func() bool { return r.sounds.Load() > 75 })
	p.stop(t, syscall.SIGINT)
	require.Empty(t, read(p.stderr))
}

func TestAnEmulatedLinkShowsInJSONAndMetrics(t *testing.T) {
	r := newReceiver(t, "")
	p := launch(t, "--whip", r.url, "--input", smallClip(t), "--loop", "--emulate", "long-rtt", "--json", "--metrics", "127.0.0.1:0")
	var line struct {
		RTT  float64 `json:"rtt_ms"`
		Loss float64 `json:"loss_pct"`
	}
	require.NoError(t, json.Unmarshal([]byte(await(t, p.stdout, `.*"loss_pct":[1-9].*\n`)[0]), &line))
	require.GreaterOrEqual(t, line.RTT, 95.0, "the link has 50 ms each way")

	response, err := http.Get(await(t, p.stderr, `Metrics are at (\S+)`)[1])
	require.NoError(t, err)
	defer func() { _ = response.Body.Close() }()
	metrics, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.Contains(t, string(metrics), `connection="whip"`)

	p.stop(t, syscall.SIGINT)
	for text := range strings.Lines(read(p.stdout)) {
		require.True(t, json.Valid([]byte(text)), text)
	}
}
