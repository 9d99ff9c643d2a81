package harness

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/harness/internal/results"
	"github.com/brisk-rtc/brisk/internal/app/media"
	"github.com/brisk-rtc/brisk/internal/video/libvpx"
)

func modelled(senders ...string) runOptions {
	options := onSteadyLink(senders...)
	options.set("encoder=model")
	return options
}

// measure runs the options into a new directory, and returns it, the stored results and the table.
func measure(t *testing.T, options runOptions) (string, results.File, string) {
	options.Out = t.TempDir()
	var table strings.Builder
	require.NoError(t, run(t.Context(), options, &table, silent))
	file, err := results.Load(options.Out)
	require.NoError(t, err)
	return options.Out, file, table.String()
}

func TestRunLeavesResultsATableAndAReport(t *testing.T) {
	dir, file, table := measure(t, modelled("brisk", "brisk:preset=paper"))
	require.True(t, file.Complete)
	require.Len(t, file.Runs, 2)
	require.InDelta(t, 1.2, file.Runs[0].Metrics[results.VideoMbps], 0.8)
	require.NotEmpty(t, file.Runs[0].Timeline.Alpha)
	require.Contains(t, table, "virtual time; model encoder")
	require.Contains(t, table, "against brisk")
	for _, name := range []string{results.CSVName, results.ReportName, results.SummaryName} {
		require.FileExists(t, filepath.Join(dir, name))
	}
}

func TestASeedReplaysARun(t *testing.T) {
	options := modelled("brisk")
	options.set("loss=5%", "repeat=2")
	_, both, _ := measure(t, options)
	options.set("repeat=1", "seed=2")
	_, second, _ := measure(t, options)
	require.Equal(t, both.Runs[1].Metrics, second.Runs[0].Metrics)
	require.NotEqual(t, both.Runs[0].Metrics, second.Runs[0].Metrics)
}

func TestWindowsScorePartsOfOneRun(t *testing.T) {
	options := modelled("brisk")
	options.set("trace=3M:2s,1M", "duration=4s", "window=0s:2s,2s:")
	_, file, _ := measure(t, options)
	whole, early, late := file.Runs[0], file.Runs[1], file.Runs[2]
	require.Equal(t, []string{"", "0s:2s", "2s:4s"}, []string{whole.Window, early.Window, late.Window})
	require.Equal(t, 1.0, late.Metrics[results.CapacityMbps])
	require.InDelta(t, whole.Metrics[results.VideoMbps],
		(early.Metrics[results.VideoMbps]+late.Metrics[results.VideoMbps])/2, 1e-4)
	require.Equal(t, results.Point{2.25, 1}, late.Timeline.CapacityMbps[0])
}

func TestCompetingFlowsAreScoredEachAndTogether(t *testing.T) {
	options := modelled("brisk")
	options.set("flows=2", "stagger=1s", "fixed-rate=400k")
	_, file, table := measure(t, options)
	require.Len(t, file.Runs, 2)
	require.InDelta(t, 0.4, file.Runs[1].Metrics[results.VideoMbps], 0.05)
	require.InDelta(t, 1, file.Runs[1].Metrics[results.Jain], 0.01)
	require.Contains(t, table, "brisk #2")
}

func TestAFlowThatHasNotBegunHasNoLatencyAndNoShare(t *testing.T) {
	options := modelled("brisk")
	options.set("flows=2", "stagger=1s", "window=0s:1s")
	dir, file, _ := measure(t, options)
	first, second := file.Runs[2].Metrics, file.Runs[3].Metrics
	require.Contains(t, first, results.MissPct)
	require.NotContains(t, first, results.Jain)
	require.NotContains(t, second, results.MissPct)
	require.NotContains(t, second, results.P95Ms)
	page, err := os.ReadFile(filepath.Join(dir, results.ReportName))
	require.NoError(t, err)
	require.Contains(t, string(page), "no frames")
}

func TestResultsAreNeverOverwrittenUnasked(t *testing.T) {
	t.Chdir(t.TempDir())
	options := modelled("brisk")
	for range 2 {
		require.NoError(t, run(t.Context(), options, io.Discard, silent))
	}
	dirs, err := filepath.Glob("out/*")
	require.NoError(t, err)
	require.Len(t, dirs, 2)

	options.Out = dirs[0]
	require.ErrorContains(t, run(t.Context(), options, io.Discard, silent), "add --overwrite")
	options.Overwrite = true
	options.set("loss=slip")
	require.ErrorContains(t, run(t.Context(), options, io.Discard, silent), "--loss")
	require.FileExists(t, filepath.Join(dirs[0], results.ReportName), "a refused command changes nothing")
	delete(options.settings, "loss")
	require.NoError(t, run(t.Context(), options, io.Discard, silent))
}

// smallClip is a corner of the built-in scene, which is quick to encode.
func smallClip(t *testing.T) string {
	const width, height, frames = 320, 180, 10
	scene := media.Scene()
	picture := scene.Format().NewPicture()
	clip := fmt.Appendf(nil, "YUV4MPEG2 W%d H%d F25:1\n", width, height)
	for n := range frames {
		require.NoError(t, scene.Frame(n, picture))
		clip = append(clip, "FRAME\n"...)
		for y := range height {
			clip = append(clip, picture.Y[(2*height+y)*picture.YStride:][:width]...)
		}
		clip = append(clip, bytes.Repeat([]byte{128}, width*height/2)...)
	}
	path := filepath.Join(t.TempDir(), "small.y4m")
	require.NoError(t, os.WriteFile(path, clip, 0o600))
	return path
}

func TestPicturesAreScoredForEachWindow(t *testing.T) {
	if !libvpx.Available {
		t.Skip("needs libvpx")
	}
	options := onSteadyLink("brisk")
	options.Input = smallClip(t)
	options.set("outage=1s", "window=0s:1s,1s:2s")
	_, file, table := measure(t, options)
	open, cut := file.Runs[1].Metrics, file.Runs[2].Metrics
	require.Greater(t, open[results.PSNR], 30.0)
	require.Less(t, cut[results.PSNRAll], open[results.PSNRAll], "a frozen picture scores worse")
	require.Contains(t, table, "vpx encoder; browser receiver; small.y4m at 30 fps")
}

func TestALiveRunMeasuresBriskBesidePion(t *testing.T) {
	if !libvpx.Available {
		t.Skip("needs libvpx")
	}
	t.Parallel()
	options := onSteadyLink("brisk", "pion-gcc")
	options.set("duration=2s")
	options.Input, options.Jobs = smallClip(t), 2
	_, file, table := measure(t, options)
	require.Contains(t, table, "against pion-gcc")
	for _, run := range file.Runs {
		require.Equal(t, results.Live, run.Clock)
		// The first packet starts the clock, but a slow host may finish no frame. Package live waits for frames.
		require.Positive(t, run.Metrics[results.UtilisationPct], run.Sender)
		require.Positive(t, run.Metrics[results.PSNRAll], run.Sender)
	}
}

// Virtual runs make much garbage on a small heap, so collecting less often saves a sixth of the time.
func TestMain(m *testing.M) {
	debug.SetGCPercent(400)
	m.Run()
}
