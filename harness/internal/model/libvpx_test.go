//go:build unix

package model

import (
	"bytes"
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/encoderctl/vpx"
	"github.com/brisk-rtc/brisk/harness/internal/quality"
	"github.com/brisk-rtc/brisk/internal/app/media"
	"github.com/brisk-rtc/brisk/internal/video/libvpx"
)

// These benchmarks measure libvpx on real clips, and the model beside it. Run them with -benchtime 1x.

var ladder = []image.Point{{1280, 720}, {960, 540}, {640, 360}, {480, 270}, {320, 180}, {160, 90}}

// script is a sequence of requests.
type script struct {
	size image.Point
	rate congestion.Rate
	// jumpy makes the target wander and jump, as on a cellular link.
	jumpy bool
	// limit is MaxSize over the target, or zero for libvpx's own rate control.
	limit float64
}

// outcome is what an encoder made of a script.
type outcome struct {
	targets, sizes []float64
	frames         []quality.Frame
	elapsed        time.Duration
}

// play encodes count frames of clip, which is nil for the model.
func (s script) play(tb testing.TB, encoder encoderctl.Encoder, clip media.Clip, count int) (o outcome) {
	defer func() { require.NoError(tb, encoder.Close()) }()
	req := encoderctl.Request{Width: s.size.X, Height: s.size.Y, Interval: interval}
	if clip != nil {
		req.Picture = clip.Format().NewPicture()
	}
	random, swing := rand.New(rand.NewPCG(1, 1)), 0.0
	for n := range count {
		if clip != nil {
			require.NoError(tb, quality.Stamped(clip).Frame(n, req.Picture))
		}
		if s.jumpy {
			if swing = 0.95*swing + 0.1*random.NormFloat64(); random.IntN(10) == 0 {
				swing += 0.5 * random.NormFloat64()
			}
		}
		req.Bitrate = s.rate.Scale(math.Exp(swing))
		target := req.Bitrate.Over(interval)
		req.MaxSize = target.Scale(s.limit)
		start := processorTime(tb)
		frame, err := encoder.Encode(req)
		o.elapsed += processorTime(tb) - start
		require.NoError(tb, err)
		o.targets, o.sizes = append(o.targets, float64(target)), append(o.sizes, float64(len(frame.Data)))
		o.frames = append(o.frames, quality.Frame{Data: bytes.Clone(frame.Data), Captured: time.Duration(n) * interval})
	}
	return o
}

// processorTime is steadier than the clock on a busy machine.
func processorTime(tb testing.TB) time.Duration {
	var usage syscall.Rusage
	require.NoError(tb, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// fit says how sizes follow targets.
type fit struct {
	// mean is the ratio of their sums, sigma the deviation of the ratio's logarithm, and
	// overDouble the percentage of frames over twice their target.
	mean, sigma, overDouble float64
	// response is the share of a change in the target that the same frame follows.
	response float64
}

func (o outcome) fit() (f fit) {
	var logs, squares, followed, changed float64
	for n, size := range o.sizes {
		miss := math.Log(size / o.targets[n])
		logs, squares = logs+miss, squares+miss*miss
		if size > 2*o.targets[n] {
			f.overDouble += 100 / float64(len(o.sizes))
		}
		if n > 0 {
			change := math.Log(o.targets[n] / o.targets[n-1])
			followed, changed = followed+change*math.Log(size/o.sizes[n-1]), changed+change*change
		}
	}
	count := float64(len(o.sizes))
	f.mean, f.sigma = average(o.sizes)/average(o.targets), math.Sqrt(squares/count-logs*logs/count/count)
	if changed > 0 {
		f.response = followed / changed
	}
	return f
}

func (f fit) report(b *testing.B) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(f.mean, "size/target")
	b.ReportMetric(f.sigma, "sigma")
	b.ReportMetric(f.overDouble, "%over-2x")
	b.ReportMetric(f.response, "response")
}

func (o outcome) reportQuality(b *testing.B, clip media.Clip) {
	result, err := quality.Measure(b.Context(), clip, o.frames, quality.Options{Every: 7})
	require.NoError(b, err)
	b.ReportMetric(0, "ns/op")
	shown, _ := result.Window(0, time.Hour)
	b.ReportMetric(shown.PSNR, "dB")
	b.ReportMetric(float64(result.Unreadable), "unreadable")
	b.ReportMetric(o.elapsed.Seconds()*1000/float64(len(o.sizes)), "ms/frame")
}

// BenchmarkRateControl compares the two modes of rate control, and the model with each.
func BenchmarkRateControl(b *testing.B) {
	clip := realClips(b, math.MaxInt)
	for _, s := range []script{
		{size: ladder[0], rate: 3 * congestion.Mbps},
		{size: ladder[0], rate: 2 * congestion.Mbps, jumpy: true},
		{size: ladder[2], rate: 500 * congestion.Kbps, jumpy: true},
	} {
		for _, s.limit = range []float64{0, 2} {
			name := fmt.Sprintf("%dp,%dk,jumpy=%t,limit=%g", s.size.Y, s.rate/congestion.Kbps, s.jumpy, s.limit)
			b.Run(name+"/libvpx", func(b *testing.B) {
				o := s.play(b, vpx.VP8(), clip, clip.Len())
				o.fit().report(b)
				o.reportQuality(b, clip)
			})
			b.Run(name+"/model", func(b *testing.B) { s.play(b, New(1), nil, clip.Len()).fit().report(b) })
		}
	}
}

// BenchmarkExtremes finds the smallest and largest frames at each size.
func BenchmarkExtremes(b *testing.B) {
	const frames, seeds = 20, 100
	clips := realClips(b, 270)
	for _, size := range ladder {
		for _, s := range []script{
			{size: size, rate: congestion.Kbps, limit: 2},
			{size: size, rate: congestion.Kbps},
			{size: size, rate: 200 * congestion.Mbps, limit: 2},
			{size: size, rate: 200 * congestion.Mbps},
		} {
			measure := func(b *testing.B, parts int, play func(part int) outcome) {
				var keys, inters []float64
				for part := range parts {
					o := play(part)
					keys, inters = append(keys, o.sizes[0]), append(inters, o.sizes[frames/2:]...)
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(average(keys), "B/key")
				b.ReportMetric(average(inters), "B/inter")
			}
			name := fmt.Sprintf("%dp,%dk,limit=%g", size.Y, s.rate/congestion.Kbps, s.limit)
			b.Run(name+"/libvpx", func(b *testing.B) {
				measure(b, len(clips), func(part int) outcome { return s.play(b, vpx.VP8(), clips[part], frames) })
			})
			b.Run(name+"/model", func(b *testing.B) {
				measure(b, seeds, func(part int) outcome { return s.play(b, New(uint64(part)), nil, frames) })
			})
		}
	}
}

// BenchmarkLadder shows which size gives the best picture at each bitrate.
func BenchmarkLadder(b *testing.B) {
	clip := realClips(b, 90)
	for rate := 50 * congestion.Kbps; rate < congestion.Mbps; rate *= 2 {
		for _, size := range ladder {
			if perPixel := 8 * float64(rate.Over(interval)) / float64(size.X*size.Y); perPixel > 0.01 &&
				perPixel < 0.06 {
				b.Run(fmt.Sprintf("%dk,%dp", rate/congestion.Kbps, size.Y), func(b *testing.B) {
					o := script{size: size, rate: rate, limit: 2}.play(b, vpx.VP8(), clip, clip.Len())
					b.ReportMetric(perPixel, "bits/pixel")
					b.ReportMetric(o.fit().mean, "size/target")
					o.reportQuality(b, clip)
				})
			}
		}
	}
}

// joined plays clips one after another.
type joined []excerpt

type excerpt struct {
	media.Clip
	frames int
}

func (e excerpt) Len() int { return e.frames }

// realClips joins up to so many frames from the start of each 720p clip in $BRISK_CLIPS.
func realClips(tb testing.TB, frames int) (all joined) {
	dir := os.Getenv("BRISK_CLIPS")
	if dir == "" || !libvpx.Available {
		tb.Skip("needs cgo, and BRISK_CLIPS set to a directory of 720p MP4 or Y4M clips")
	}
	entries, err := os.ReadDir(dir)
	require.NoError(tb, err)
	for _, entry := range entries {
		if ext := filepath.Ext(entry.Name()); ext == ".mp4" || ext == ".y4m" {
			clip, err := media.OpenClip(filepath.Join(dir, entry.Name()), media.Options{})
			require.NoError(tb, err)
			tb.Cleanup(func() { require.NoError(tb, clip.Close()) })
			require.Equal(tb, ladder[0], image.Pt(clip.Format().Width, clip.Format().Height), entry.Name())
			all = append(all, excerpt{clip, min(frames, clip.Len())})
		}
	}
	require.NotEmpty(tb, all, "no clips in %s", dir)
	return all
}

func (joined) Format() media.Format {
	return media.Format{Width: ladder[0].X, Height: ladder[0].Y, Interval: interval}
}

func (j joined) Len() (frames int) {
	for _, part := range j {
		frames += part.frames
	}
	return frames
}

func (j joined) Frame(n int, dst *image.YCbCr) error {
	for n %= j.Len(); n >= j[0].frames; j = j[1:] {
		n -= j[0].frames
	}
	return j[0].Frame(n, dst)
}

func (joined) Close() error { return nil }
