//go:build unix

package main

import (
	"bytes"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/pion/webrtc/v4"
	"github.com/pion/webrtc/v4/pkg/media"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/testutil/clitest"
	"github.com/brisk-rtc/brisk/internal/testutil/recordtest"
)

// send sends frames at once, with the RTP times that they would have had.
func send(t *testing.T, track *webrtc.TrackLocalStaticSample, frames []receive.Frame) {
	for i, frame := range frames {
		next := frames[min(i+1, len(frames)-1)]
		require.NoError(t, track.WriteSample(media.Sample{Data: frame.Data, Duration: next.Elapsed - frame.Elapsed}))
	}
}

func TestARecordingPlaysAfterAKillAndIsNotOverwritten(t *testing.T) {
	t.Parallel()
	frames := recordtest.TenSeconds(t)
	for _, name := range []string{"talk.ivf", "talk.webm"} {
		path := filepath.Join(t.TempDir(), name)
		r := launch(t, "--record", path)
		send(t, r.publish(t), frames)
		clitest.Eventually(t, "the last frame", func() bool {
			written, _ := os.ReadFile(path)
			return bytes.HasSuffix(written, frames[len(frames)-1].Data)
		})
		require.ErrorContains(t, r.Stop(syscall.SIGKILL), "killed")

		again := clitest.Launch(t, nil, "--record", path, "--listen", "0")
		require.Error(t, again.Wait())
		require.Contains(t, again.Stderr.String(), name+" exists")

		probed := recordtest.Probe(t, path)
		require.Zero(t, probed.Format.Start)
		require.InDelta(t, 10, probed.Format.Duration, 0.11, "the kill may come between a frame and the new duration")
		require.Len(t, probed.Frames, len(frames))
	}
}

func TestAFullDiskIsReportedAndWhatFittedPlays(t *testing.T) {
	frames := recordtest.TenSeconds(t)
	t.Setenv(smallDisk, "1")
	for _, name := range []string{"talk.ivf", "talk.webm"} {
		path := filepath.Join(t.TempDir(), name)
		r := launch(t, "--record", path)
		send(t, r.publish(t), frames)
		r.Stdout.Await(t, `recording to \S+ stopped after \S+ s: file too large`)
		r.Stdout.Await(t, `stream 1 .* 32x24`) // It goes on receiving.
		require.Error(t, r.Stop(syscall.SIGINT))
		require.Regexp(t, `^receiver: recording to .*file too large\n$`, r.Stderr.String())

		probed := recordtest.Probe(t, path)
		kept := len(probed.Frames)
		require.True(t, kept > 1 && kept < len(frames), "%d frames", kept)
		written, err := os.ReadFile(path)
		require.NoError(t, err)
		require.True(t, bytes.HasSuffix(written, frames[kept-1].Data), "it ends with a whole frame")
		require.Greater(t, len(written)+len(frames[kept].Data), diskSize-32, "the next one did not fit")
		require.InDelta(t, probed.Frames[kept-1].At+0.1, probed.Format.Duration, 0.002)
	}
}

func TestSoundAloneIsRecorded(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "talk.webm")
	r := launch(t, "--record", path)
	track := r.publishAs(t, webrtc.MimeTypeOpus)
	const packets, silence = 20, "\xF8\xFF\xFE"
	for range packets {
		require.NoError(t, track.WriteSample(media.Sample{Data: []byte(silence), Duration: 20 * time.Millisecond}))
	}
	clitest.Eventually(t, "the last packet", func() bool {
		written, _ := os.ReadFile(path)
		return bytes.Count(written, []byte(silence)) == packets
	})
	require.NoError(t, r.Stop(syscall.SIGINT))
	require.Contains(t, r.Stdout.String(), "recorded 0.4 s to "+path)
	require.Len(t, recordtest.Probe(t, path).Frames, packets)
}
