package record_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/testutil/recordtest"
)

const ms = time.Millisecond

// sound returns packets of 20 ms, which arrive as they are captured.
func sound(ssrc uint32, count int) (frames []receive.Frame) {
	for i := range time.Duration(count) {
		frames = append(frames, receive.Frame{SSRC: ssrc, Codec: receive.Opus, Data: []byte{0xF8, 0xFF, 0xFE},
			Elapsed: i * 20 * ms, At: recordtest.Start.Add(i * 20 * ms)})
	}
	return frames
}

// h264 returns pictures at 10 fps, each in four frames of one slice.
func h264(t *testing.T, count int, from time.Duration) (frames []receive.Frame) {
	const startCode = "\x00\x00\x00\x01"
	stream := recordtest.Run(t, "ffmpeg", "-f", "lavfi", "-i", "testsrc=size=64x64:rate=10", "-t",
		time.Duration(count*int(100*ms)).String(), "-pix_fmt", "yuv420p", "-c:v", "libx264", "-x264-params",
		"bframes=0:slices=4", "-f", "h264", "-")
	var data []byte
	for unit := range bytes.SplitSeq(stream[len(startCode):], []byte(startCode[1:])) {
		data = append(append(data, startCode...), bytes.TrimRight(unit, "\x00")...)
		if kind := unit[0] & 0x1F; kind == 1 || kind == 5 {
			at := from + time.Duration(len(frames)/4)*100*ms
			frames, data = append(frames, receive.Frame{Codec: receive.H264, Data: data, Keyframe: len(frames) == 0,
				Continues: len(frames)%4 > 0, Width: 64, Height: 64, Elapsed: at, At: recordtest.Start.Add(at)}), nil
		}
	}
	return frames
}

func byArrival(tracks ...[]receive.Frame) []receive.Frame {
	frames := slices.Concat(tracks...)
	slices.SortStableFunc(frames, func(a, b receive.Frame) int { return a.At.Compare(b.At) })
	return frames
}

// timesIn decodes a file, and returns the times of its pictures and of its sound, in seconds.
func timesIn(t *testing.T, path string) (video, audio []float64) {
	for _, frame := range recordtest.Probe(t, path).Frames {
		if frame.Type == "audio" {
			audio = append(audio, frame.At)
		} else {
			video = append(video, frame.At)
		}
	}
	return video, audio
}

func TestSenderReportsKeepSoundAndPictureInStep(t *testing.T) {
	t.Parallel()
	pictures := recordtest.Encode(t, 32, 24, 100, 0)
	// Each fault is applied to each frame, with the time at which that was truly captured.
	for name, fault := range map[string]func(f *receive.Frame, at time.Duration, video bool){
		"the picture arrives late": func(f *receive.Frame, _ time.Duration, video bool) {
			if video {
				f.At = f.At.Add(700 * ms)
			}
		},
		"the first report comes late": func(f *receive.Frame, at time.Duration, video bool) {
			if !video {
				f.At = f.At.Add(230 * ms)
			}
			if !video && at < 3*time.Second {
				f.Captured = time.Time{}
			}
		},
		"the sound's clock is fast": func(f *receive.Frame, at time.Duration, video bool) {
			if !video {
				f.Elapsed += at / 50
			}
		},
		"the picture's clock is fast": func(f *receive.Frame, at time.Duration, video bool) {
			if video {
				f.Elapsed += at / 50
			}
		},
		"the sound's RTP clock stops in a stall": func(f *receive.Frame, at time.Duration, video bool) {
			if !video && at >= 6*time.Second {
				f.Elapsed -= 2 * time.Second
			} else if !video && at >= 4*time.Second {
				f.Data = nil
			}
		},
		"the picture's RTP clock jumps an hour": func(f *receive.Frame, at time.Duration, video bool) {
			if video && at >= 5*time.Second {
				f.Elapsed += time.Hour
			}
			if video && at >= 5*time.Second && at < 6*time.Second { // until the next report
				f.Captured = f.Captured.Add(time.Hour)
			}
		},
		"the tracks' wall clocks are unrelated": func(f *receive.Frame, _ time.Duration, video bool) {
			if video {
				f.Captured = f.Captured.Add(time.Hour)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			frames := slices.Concat(pictures, sound(2, 500))
			for i := range frames {
				frames[i].Captured = frames[i].At.Add(-24 * time.Hour)
				fault(&frames[i], frames[i].Elapsed, frames[i].Codec.IsVideo())
			}
			heard := slices.Clone(frames[len(pictures):])
			frames = slices.DeleteFunc(frames, func(f receive.Frame) bool { return f.Data == nil })
			path := filepath.Join(t.TempDir(), "a.webm")
			_, err := write(t, path, false, true, byArrival(frames))
			require.NoError(t, err)

			video, audio := timesIn(t, path)
			require.Len(t, video, len(pictures))
			require.Len(t, audio, len(frames)-len(pictures))
			require.Zero(t, min(video[0], audio[0]))
			for i, packet := range heard {
				if packet.Data == nil {
					continue
				}
				if i%5 == 0 {
					require.InDelta(t, audio[0], video[i/5], 0.015, "picture %d", i/5)
				}
				audio = audio[1:]
			}
		})
	}
}

func TestNoTrackIsLost(t *testing.T) {
	t.Parallel()
	vp8, late := recordtest.Encode(t, 64, 48, 10, 0), recordtest.Encode(t, 64, 48, 10, 6*time.Second)
	second := slices.Clone(vp8)
	for i := range second {
		second[i].SSRC = 9
	}
	type counts map[string][2]int // of pictures and of sound packets, by file
	for name, c := range map[string]struct {
		target string
		frames []receive.Frame
		want   counts
	}{
		"H.264 in slices, with sound": {"a.webm", byArrival(h264(t, 10, 0), sound(2, 50)), counts{"a.mkv": {10, 50}}},
		"H.264 in slices, to IVF":     {"a.ivf", h264(t, 10, 0), counts{"a.ivf": {10, 0}}},
		"sound alone":                 {"a.webm", sound(2, 50), counts{"a.webm": {0, 50}}},
		"sound beside IVF": {
			"a.ivf", byArrival(vp8, sound(2, 50)), counts{"a.ivf": {10, 0}, "a.webm": {0, 50}},
		},
		"two of each":    {"a.mkv", byArrival(vp8, second, sound(2, 50), sound(3, 50)), counts{"a.mkv": {20, 100}}},
		"a late picture": {"a.webm", byArrival(late, sound(2, 350)), counts{"a.webm": {10, 350}}},
		"a change of codec": {
			"a.webm", byArrival(vp8, h264(t, 10, time.Second), sound(2, 100)),
			counts{"a.webm": {10, 50}, "a.mkv": {10, 50}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir, got := t.TempDir(), counts{}
			_, err := write(t, filepath.Join(dir, c.target), false, name == "H.264 in slices, with sound", c.frames)
			require.NoError(t, err)
			entries, err := os.ReadDir(dir)
			require.NoError(t, err)
			for _, entry := range entries {
				video, audio := timesIn(t, filepath.Join(dir, entry.Name()))
				require.Zero(t, slices.Min(slices.Concat(video, audio)))
				got[entry.Name()] = [2]int{len(video), len(audio)}
			}
			require.Equal(t, c.want, got)
		})
	}
}

func TestTheHeaderHasTheLargestPicture(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.webm")
	_, err := write(t, path, false, false,
		slices.Concat(recordtest.Encode(t, 32, 24, 2, 0), recordtest.Encode(t, 64, 48, 2, time.Second)))
	require.NoError(t, err)
	const pixelWidth, pixelHeight = "\xB0\x81", "\xBA\x81"
	require.Contains(t, contents(t, path), pixelWidth+"\x40"+pixelHeight+"\x30")
	require.Len(t, recordtest.Probe(t, path).Frames, 4)
}
