package harness

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/harness/internal/results"
	"github.com/brisk-rtc/brisk/internal/app/media"
)

func TestReportRebuildsWhatRunShowed(t *testing.T) {
	dir, _, want := measure(t, modelled("brisk", "brisk:cc=copa"))
	require.NoError(t, os.Remove(filepath.Join(dir, results.ReportName)))
	var table strings.Builder
	require.NoError(t, runReport(reportOptions{Dirs: []string{dir, filepath.Join(dir, results.JSONName)}}, &table))
	require.Equal(t, want, table.String())
	require.FileExists(t, filepath.Join(dir, results.ReportName))
}

func TestReportComparesSeparateRuns(t *testing.T) {
	first, _, _ := measure(t, modelled("one=brisk"))
	second, _, _ := measure(t, modelled("two=brisk:cc=copa"))
	options := reportOptions{Dirs: []string{first, second}, Baseline: "two", Out: first}
	require.ErrorContains(t, runReport(options, io.Discard), "report.html exists")

	options.Out = filepath.Join(t.TempDir(), "both")
	var table strings.Builder
	require.NoError(t, runReport(options, &table))
	require.Regexp(t, `against two +one +\d\.\d\d×`, table.String())

	options.Baseline = "three"
	require.ErrorContains(t, runReport(options, io.Discard), `no run has the sender "three"`)
}

func TestReportShowsOneWindowOnRequest(t *testing.T) {
	options := modelled("brisk")
	options.set("window=0s:1s,1s:2s")
	dir, _, _ := measure(t, options)
	var table strings.Builder
	require.NoError(t, runReport(reportOptions{Dirs: []string{dir}, Window: "1000ms:2s"}, &table))
	require.Equal(t, 1, strings.Count(table.String(), "virtual time"))
	require.Contains(t, table.String(), "1s to 2s")
	require.ErrorContains(t, runReport(reportOptions{Dirs: []string{dir}, Window: "0s:2s"}, io.Discard),
		"no run was scored over 0s:2s")
}

func TestReportTakesAWindowWithoutAnEndAsRunDoes(t *testing.T) {
	options := modelled("brisk")
	options.set("window=1s")
	dir, _, _ := measure(t, options)
	require.NoError(t, runReport(reportOptions{Dirs: []string{dir}, Window: "1s"}, io.Discard))
}

func TestReportTellsApartTracesOfOneName(t *testing.T) {
	on := func(content string) string {
		options := modelled("brisk")
		path := filepath.Join(t.TempDir(), "lte")
		options.set("trace=" + path)
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
		dir, _, _ := measure(t, options)
		return dir
	}
	report := func(dirs ...string) string {
		var table strings.Builder
		require.NoError(t, runReport(reportOptions{Dirs: dirs, Out: t.TempDir()}, &table))
		return table.String()
	}
	first := on("4\n8\n")
	require.Contains(t, report(first, on("4\r\n8\r\n")), "medians of 2 runs")
	unlike := report(first, on("4\n9\n"))
	require.NotContains(t, unlike, "medians")
	require.Regexp(t, `brisk \(trace [0-9a-f]{8}\)`, unlike)
}

func TestClipsThatDifferInAPictureHaveDifferentDigests(t *testing.T) {
	path := smallClip(t)
	digest := func() string {
		clip, err := media.OpenClip(path, media.Options{})
		require.NoError(t, err)
		text, err := clipDigest(clip)
		require.NoError(t, errors.Join(err, clip.Close()))
		return text
	}
	before := digest()
	require.Equal(t, before, digest())
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	data[bytes.Index(data, []byte("FRAME\n"))+len("FRAME\n")]++
	require.NoError(t, os.WriteFile(path, data, 0o600))
	require.NotEqual(t, before, digest())
}

func TestReportRefusesResultsWithNoRuns(t *testing.T) {
	path := filepath.Join(t.TempDir(), results.JSONName)
	require.NoError(t, os.WriteFile(path, []byte(`{"version": 1, "runs": null}`), 0o600))
	require.ErrorContains(t, runReport(reportOptions{Dirs: []string{path}}, io.Discard), "holds no runs")
}
