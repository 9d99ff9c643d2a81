package record_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/app/record"
	"github.com/brisk-rtc/brisk/internal/testutil/recordtest"
)

func write(t *testing.T, path string, overwrite, sound bool, frames []receive.Frame) ([]string, error) {
	target, err := record.NewTarget(path, overwrite)
	require.NoError(t, err)
	var notes []string
	recorder := target.Start(sound, func(note string) { notes = append(notes, note) })
	for _, frame := range frames {
		recorder.Write(frame)
	}
	err = recorder.Close()
	return notes, err
}

func TestRecordingHasTrueTimingAndNeedsNoClose(t *testing.T) {
	frames := recordtest.TenSeconds(t)
	for _, name := range []string{"a talk.ivf", "a talk.webm"} {
		path := filepath.Join(t.TempDir(), name)
		target, err := record.NewTarget(path, false)
		require.NoError(t, err)
		recorder := target.Start(false, func(string) {})
		for _, frame := range frames {
			recorder.Write(frame)
		}
		// The file is read while the recorder is open: this is what a kill would leave.
		require.Eventually(t, func() bool {
			data, _ := os.ReadFile(path)
			return bytes.HasSuffix(data, frames[79].Data)
		}, 20*time.Second, time.Millisecond)

		p := recordtest.Probe(t, path)
		require.Zero(t, p.Format.Start)
		require.InDelta(t, 10, p.Format.Duration, 0.001)
		require.Len(t, p.Frames, 80)
		for i, frame := range p.Frames {
			require.InDelta(t, frames[i].Elapsed.Seconds(), frame.At, 0.001)
			require.Equal(t, frames[i].Width, frame.Width)
		}
		require.NoError(t, recorder.Close())
	}
}

func TestTimeRisesWhenTheSendersClockStepsBack(t *testing.T) {
	frames := recordtest.Encode(t, 64, 48, 6, 0)
	for i := 3; i < 6; i++ {
		frames[i].Elapsed -= time.Hour
	}
	path := filepath.Join(t.TempDir(), "a.webm")
	_, err := write(t, path, false, false, frames)
	require.NoError(t, err)
	require.InDelta(t, 0.5, recordtest.Probe(t, path).Frames[5].At, 0.001)
}

var oneFrame = []receive.Frame{{Data: []byte("frame"), Keyframe: true, At: recordtest.Start}}

func TestFullDiskIsReportedOnce(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("this test needs /dev/full")
	}
	path := filepath.Join(t.TempDir(), "a.ivf")
	require.NoError(t, os.Symlink("/dev/full", path))
	notes, err := write(t, path, true, false, slices.Repeat(oneFrame, 3))
	require.ErrorContains(t, err, "no space left on device")
	require.Equal(t, []string{"recording to " + path, err.Error()}, notes)
}

func TestAStalledDiskStopsTheRecordingAtTheLimit(t *testing.T) {
	for count, size := range map[int]int{4100: 1, 70: 1_000_000} {
		target, err := record.NewTarget(filepath.Join(t.TempDir(), "a.ivf"), false)
		require.NoError(t, err)
		stall := make(chan struct{})
		recorder := target.Start(false, func(string) { <-stall })
		for _, frame := range slices.Repeat([]receive.Frame{{Data: make([]byte, size), At: recordtest.Start}}, count) {
			recorder.Write(frame)
		}
		close(stall)
		require.ErrorContains(t, recorder.Close(), "over the limit of 4096 frames or 64 MB")
	}
}

func TestBFramesKeepTheirTimes(t *testing.T) {
	stream := recordtest.Run(t, "ffmpeg", "-f", "lavfi", "-i", "testsrc=size=64x48:rate=10", "-frames:v", "31",
		"-pix_fmt", "yuv420p", "-c:v", "libx264", "-x264-params", "bframes=2:b-adapt=0:b-pyramid=none:aud=1",
		"-f", "h264", "-")
	const delimiter = "\x00\x00\x00\x01\x09"
	var frames []receive.Frame
	for i, data := range strings.Split(string(stream), delimiter)[1:] {
		shownAt := time.Duration(i+[]int{-1, 2, -1}[i%3]) * 100 * time.Millisecond // I P B B P B B
		frames = append(frames, receive.Frame{
			Codec: receive.H264, Data: []byte(delimiter + data), Keyframe: i == 0, Width: 64, Height: 48,
			Elapsed: max(shownAt, 0), At: recordtest.Start,
		})
	}
	for _, name := range []string{"talk.ivf", "talk.mkv"} {
		path := filepath.Join(t.TempDir(), name)
		_, err := write(t, path, false, false, frames)
		require.NoError(t, err)
		probed := recordtest.Probe(t, path)
		require.InDelta(t, 3.1, probed.Format.Duration, 0.001)
		require.Len(t, probed.Frames, 31)
		for i, frame := range probed.Frames {
			require.InDelta(t, float64(i)/10, frame.At, 0.001)
		}
	}
}
