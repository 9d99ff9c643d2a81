//go:build cgo && interop

package interop

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/app/record"
	"github.com/brisk-rtc/brisk/internal/testutil/recordtest"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

// requireRecorded has a program publish 30 fps to the receiver. Three seconds of it must be recorded as such.
func requireRecorded(t *testing.T, program string, arguments ...string) {
	const count = 90
	path := filepath.Join(t.TempDir(), "recording.ivf")
	target, err := record.NewTarget(path, false)
	require.NoError(t, err)
	recorder := target.Start(false, func(string) {})
	var frames atomic.Int64
	url := startReceiver(t, func(frame receive.Frame) {
		if frame.Codec.IsVideo() && frames.Add(1) <= count {
			recorder.Write(frame)
		}
	})
	start(t, func(output string) {
		if t.Failed() {
			t.Log(output)
		}
	}, program, append(arguments, url)...)
	rtctest.Await(t, "frames", func() bool { return frames.Load() > count })
	require.NoError(t, recorder.Close())

	probed := recordtest.Probe(t, path)
	require.Len(t, probed.Frames, count)
	require.InDelta(t, 3, probed.Format.Duration, 0.15)
	for i, frame := range probed.Frames[:count-4] {
		require.InDelta(t, float64(i)/30, frame.At, 0.002)
		require.Equal(t, 320, frame.Width)
	}
}

func ffmpegWithWHIP(t *testing.T) string {
	programs := slices.DeleteFunc(onPathOrFromConda("ffmpeg"), func(program string) bool {
		muxers, _ := exec.Command(program, "-muxers").Output()
		return !strings.Contains(string(muxers), " whip ")
	})
	return firstThatRuns(t, "an FFmpeg with the WHIP muxer", programs, "-version")
}

func TestPublisherFFmpeg(t *testing.T) {
	t.Parallel()
	requireRecorded(t, ffmpegWithWHIP(t),
		"-re", "-f", "lavfi", "-i", "testsrc2=s=320x180:r=30", "-f", "lavfi", "-i", "sine=r=48000", "-ac", "2",
		"-c:v", "libopenh264", "-g", "30", "-c:a", "libopus", "-f", "whip")
}

func TestPublisherGStreamer(t *testing.T) {
	t.Parallel()
	python := firstThatRuns(t, "GStreamer for Python", []string{"python3", "/usr/bin/python3"},
		"-c", `import gi; gi.require_version("GstWebRTC", "1.0")`)
	requireRecorded(t, python, "testdata/publisher.py")
}

// onsets returns the times at which a measure of a file's frames rises past a level. Filters put the measure at key.
func onsets(t *testing.T, filters, key string, level float64) (times []float64) {
	rows := recordtest.Run(t, "ffprobe", "-f", "lavfi", "-i", filters,
		"-show_entries", "frame=pts_time:frame_tags="+key, "-of", "csv=p=0")
	wasOn := true
	for row := range strings.Lines(string(rows)) {
		var at, value float64
		if _, err := fmt.Sscanf(row, "%f,%f", &at, &value); err != nil {
			continue
		}
		if value > level && !wasOn {
			times = append(times, at)
		}
		wasOn = value > level
	}
	return times
}

// FFmpeg sends each track's first report before its first packet. Here the picture begins half a second late.
func TestFFmpegsH264AndSoundAreRecordedInStep(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	r, url := launchReceiver(t, "--record", filepath.Join(dir, "out.webm"))
	publisher := exec.CommandContext(t.Context(), ffmpegWithWHIP(t), "-re", "-i", flashesAndBeeps(t), "-t", "4.5",
		"-vf", "trim=start=0.5", "-ac", "2", "-c:v", "libopenh264", "-c:a", "libopus", "-f", "whip", url+"/whip")
	output, err := publisher.CombinedOutput()
	require.NoError(t, err, string(output))
	require.NoError(t, r.Stop(os.Interrupt))

	path := filepath.Join(dir, "out.mkv")
	seen := onsets(t, "movie="+path+",crop=iw:16:0:0,signalstats", "lavfi.signalstats.YAVG", 128)
	heard := onsets(t, "amovie="+path+",astats=metadata=1:reset=1", "lavfi.astats.Overall.Peak_level", -20)
	require.Len(t, seen, 4)
	require.InDeltaSlice(t, seen, heard, 0.045)
}
