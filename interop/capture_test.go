//go:build cgo && interop && linux

package interop

import (
	"bufio"
	"image"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/testutil/clitest"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
	"github.com/brisk-rtc/brisk/internal/video/libvpx"
)

func TestCaptureHasThePointerARegionAndAMicrophoneThatComesBack(t *testing.T) {
	t.Parallel()
	clitest.Need(t, "Xvfb")
	clitest.Need(t, "pulseaudio")
	xvfb := exec.Command("Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-br", "-screen", "0", "640x480x24")
	out, err := xvfb.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, xvfb.Start())
	defer func() { _, _ = xvfb.Process.Signal(syscall.SIGTERM), xvfb.Wait() }()
	number, err := bufio.NewReader(out).ReadString('\n')
	require.NoError(t, err)

	home := t.TempDir()
	socket := filepath.Join(home, "socket")
	env := []string{"DISPLAY=:" + strings.TrimSpace(number), "PULSE_SERVER=unix:" + socket, "HOME=" + home,
		"XDG_RUNTIME_DIR=" + home}
	startPulse := func() (stop func()) {
		pulse := exec.CommandContext(t.Context(), "env", append(env, "pulseaudio", "-n", "--exit-idle-time=-1",
			"--use-pid-file=no", "-L", "module-null-source",
			"-L", "module-native-protocol-unix auth-anonymous=1 socket="+socket)...)
		require.NoError(t, pulse.Start())
		rtctest.Await(t, "PulseAudio", func() bool {
			return exec.Command("env", append(env, "pactl", "info")...).Run() == nil
		})
		return func() { _, _ = pulse.Process.Signal(syscall.SIGTERM), pulse.Wait() }
	}
	stopPulse := startPulse()

	// The screen is black but for the pointer, which starts in its middle.
	decoder, err := libvpx.NewDecoder(libvpx.VP8)
	require.NoError(t, err)
	t.Cleanup(decoder.Close)
	var got arrived
	var sawPointer atomic.Bool
	whip := startReceiver(t, func(frame receive.Frame) {
		if got.count(frame); frame.Codec.IsVideo() {
			picture, err := decoder.Decode(frame.Data)
			if assert.NoError(t, err) && picture.Rect.Size() == image.Pt(160, 120) &&
				slices.Max(picture.Y[40*picture.YStride:80*picture.YStride]) > 80 {
				sawPointer.Store(true)
			}
		}
	})
	arguments := slices.Concat(env, strings.Fields("--input screen --region 320x240+200+140 --size 160x160 --fps 10"),
		[]string{"--whip", whip, "--microphone"})
	sender := launchBuilt(t, "sender", append(arguments, "default")...)
	got.await(t, 5, 25)
	require.True(t, sawPointer.Load())

	stopPulse()
	sender.Stderr.Await(t, `the microphone "default": .*; waiting for it`)
	got.await(t, 5, 0)
	defer startPulse()()
	sender.Stderr.Await(t, `the microphone "default": it is playing`)
	got.await(t, 5, 25)

	absent := launchBuilt(t, "sender", append(arguments, "nowhere")...)
	require.Error(t, absent.Wait())
	require.Contains(t, absent.Stderr.String(), `the microphone "nowhere"`)
}
