package report

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/harness/internal/results"
)

func wave(points int, level float64) results.Curve {
	curve := make(results.Curve, points)
	for i := range curve {
		curve[i] = results.Point{float32(i), float32(level * (1 + math.Sin(float64(i))/2))}
	}
	return curve
}

func run(scenario, trace, sender string, points int) results.Run {
	return results.Run{
		Setting: results.Setting{Scenario: scenario, Trace: trace, Sender: sender, DeadlineMs: 150},
		Metrics: results.Metrics{results.VideoMbps: 2.5, results.MissPct: 4, results.PaddingPct: 12},
		Timeline: &results.Timeline{
			CapacityMbps: wave(points, 5), VideoMbps: wave(points, 3), LatencyMs: wave(points, 90),
			Height: wave(points, 480), Alpha: wave(points, 0.6), LatencyCDF: wave(points, 50),
			QueueMs: wave(points, 20), EstimateMbps: wave(points, 4), RTTMs: wave(points, 60),
		},
	}
}

func drawn(t *testing.T, file results.File) Report {
	report, err := New([]results.File{file}, results.Summarise(file.Runs, ""))
	require.NoError(t, err)
	return report
}

// svgText returns the text of a well-formed SVG file.
func svgText(t *testing.T, svg []byte) string {
	var text strings.Builder
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if err == io.EOF {
			return text.String()
		}
		require.NoError(t, err)
		if data, ok := token.(xml.CharData); ok {
			text.Write(data)
		}
	}
}

func TestPageLeadsWithTheTradeoffAndShowsEveryChart(t *testing.T) {
	limited := run("", "a", "brisk", 10)
	limited.Metrics[results.LimitMbps], limited.Metrics[results.LimitBucketKB] = 1.3, 385
	report := drawn(t, results.File{Complete: true, Runs: []results.Run{limited}})
	page := string(report.HTML)
	require.Equal(t, strings.Index(page, "<svg"), strings.Index(page, string(report.SVG)))
	require.Contains(t, svgText(t, report.SVG), "2.50 Mbps, 4.0% late")
	for _, chart := range timeCharts {
		require.Contains(t, page, `aria-label="`+chart.title+`"`)
	}
	require.Contains(t, page, "<td>12.0</td>")
	require.Contains(t, page, "<td>1.30</td><td>385</td>")
	require.NotRegexp(t, `<script|<link|src=|url\(|href="[^#]|ZgotmplZ|NaN|Stopped`, page)
}

func TestNamesStayText(t *testing.T) {
	const name = `</text><img onerror="x()">&'` + "\x01"
	marked := run(name, name, name, 3)
	marked.Link, marked.Input, marked.Warning = name, name, name
	report := drawn(t, results.File{
		Command: name, Machine: results.Machine{CPU: name},
		Runs: []results.Run{marked}, Failures: []results.Failure{{Setting: marked.Setting, Error: name}},
	})
	require.NotContains(t, string(report.HTML), "<img")
	require.NotContains(t, string(report.HTML), `onerror="`)
	require.Contains(t, svgText(t, report.SVG), `</text><img onerror="x()">&'`)
}

func TestRunsWithLittleToShowStillDraw(t *testing.T) {
	silent := run("", "a", "silent", 1)
	silent.Metrics, silent.DeadlineMs = results.Metrics{}, 0
	silent.Timeline.LatencyMs, silent.Timeline.VideoMbps = results.Curve{{0, 0}}, results.Curve{{0, 0}}
	bare := run("", "b", "bare", 0)
	bare.Timeline = nil
	require.NotRegexp(t, `NaN|Inf`, string(drawn(t, results.File{Runs: []results.Run{silent, bare}}).HTML))

	empty := drawn(t, results.File{})
	require.Contains(t, string(empty.HTML), "No run finished")
	require.Contains(t, string(empty.HTML), "Stopped before all runs were made")
	require.Nil(t, empty.SVG)
}

func TestScenariosOfOneLinkShareTheLeadingPlot(t *testing.T) {
	report := drawn(t, results.File{Runs: []results.Run{run("steady", "a", "brisk", 2), run("step", "a", "brisk", 2)}})
	require.Contains(t, svgText(t, report.SVG), "mean of 2")
}

func TestALargeComparisonStaysSmall(t *testing.T) {
	var file results.File
	for trace := range 13 {
		for sender := range 4 {
			file.Runs = append(file.Runs, run("cellular", fmt.Sprint(trace), fmt.Sprint(sender), 240))
		}
	}
	page := drawn(t, file).HTML
	require.Less(t, len(page), 2<<20)
	require.Equal(t, 1, bytes.Count(page, []byte(" open>")))
}
