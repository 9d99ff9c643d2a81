package record_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/pion/webrtc/v4/pkg/media/ivfreader"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/receive"
	"github.com/brisk-rtc/brisk/internal/record"
)

const interval = 100 * time.Millisecond

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func run(t *testing.T, program string, arguments ...string) []byte {
	if _, err := exec.LookPath(program); err != nil {
		t.Skip("this test needs ffmpeg")
	}
	var complaints bytes.Buffer
	command := exec.Command(program, append([]string{"-v", "error"}, arguments...)...)
	command.Stderr = &complaints
	out, err := command.Output()
	require.Empty(t, complaints.String())
	require.NoError(t, err)
	return out
}

// encode returns VP8 frames at 10 fps, of which the first is shown at from.
func encode(t *testing.T, width, height, count int, from time.Duration) []receive.Frame {
	source := fmt.Sprintf("testsrc=size=%dx%d:rate=10", width, height)
	ivf := run(t, "ffmpeg", "-f", "lavfi", "-i", source, "-frames:v", fmt.Sprint(count), "-pix_fmt", "yuv420p", "-c:v", "libvpx", "-deadline", "realtime", "-f", "ivf", "-")
	reader, _, err := ivfreader.NewWith(bytes.NewReader(ivf))
	require.NoError(t, err)
	var frames []receive.Frame
	for at := from; ; at += interval {
		data, _, err := reader.ParseNextFrame()
		if errors.Is(err, io.EOF) {
			return frames
		}
		require.NoError(t, err)
		frames = append(frames, receive.Frame{Data: data, Keyframe: data[0]&1 == 0, Width: width, Height: height, Elapsed: at, At: start.Add(at)})
	}
}

// tenSeconds skips the frames from 4 s to 6 s, and comes back at another size.
func tenSeconds(t *testing.T) []receive.Frame {
	return slices.Concat(encode(t, 64, 48, 40, 0), encode(t, 32, 24, 40, 6*time.Second))
}

type probed struct {
	Format struct {
		Start    float64 `json:"start_time,string"`
		Duration float64 `json:"duration,string"`
	}
	Frames []struct {
		Type  string  `json:"media_type"`
		At    float64 `json:"pts_time,string"`
		Width int
	}
}

func probe(t *testing.T, path string) probed {
	var p probed
	out := run(t, "ffprobe", "-of", "json", "-show_entries", "format=start_time,duration:frame=media_type,pts_time,width", path)
	require.NoError(t, json.Unmarshal(out, &p))
	return p
}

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
	frames := tenSeconds(t)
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

		p := probe(t, path)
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

func TestWebMHasTheSound(t *testing.T) {
	var frames []receive.Frame
	for _, video := range encode(t, 64, 48, 10, 0) {
		frames = append(frames, video)
		for i := range time.Duration(5) {
			at := video.Elapsed + i*20*time.Millisecond
			silence := []byte{0xF8, 0xFF, 0xFE}
			frames = append(frames, receive.Frame{SSRC: 2, Codec: receive.Opus, Data: silence, Elapsed: at + time.Hour, At: start.Add(at + 7*time.Millisecond)})
		}
	}
	path := filepath.Join(t.TempDir(), "a.webm")
	_, err := write(t, path, false, true, frames)
	require.NoError(t, err)

	var sound []float64
	for _, frame := range probe(t, path).Frames {
		if frame.Type == "audio" {
			sound = append(sound, frame.At)
		}
	}
	require.Len(t, sound, 50)
	require.InDelta(t, 0.987, sound[49], 0.001)
}

func TestTimeRisesWhenTheSendersClockStepsBack(t *testing.T) {
	frames := encode(t, 64, 48, 6, 0)
	for i := 3; i < 6; i++ {
		frames[i].Elapsed -= time.Hour
	}
	path := filepath.Join(t.TempDir(), "a.webm")
	_, err := write(t, path, false, false, frames)
	require.NoError(t, err)
	require.InDelta(t, 0.5, probe(t, path).Frames[5].At, 0.001)
}

var oneFrame = []receive.Frame{{Data: []byte("frame"), Keyframe: true, At: start}}

func TestH264GoesToIVF(t *testing.T) {
	dir := t.TempDir()
	data := run(t, "ffmpeg", "-f", "lavfi", "-i", "testsrc=size=64x48", "-frames:v", "1", "-pix_fmt", "yuv420p", "-f", "h264", "-")
	notes, err := write(t, filepath.Join(dir, "a.webm"), false, false, []receive.Frame{{Codec: receive.H264, Data: data, Keyframe: true, At: start}})
	require.NoError(t, err)
	require.Contains(t, notes[0], "a.ivf, since WebM cannot hold H.264")
	require.Equal(t, 64, probe(t, filepath.Join(dir, "a.ivf")).Frames[0].Width)
}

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
