package results

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTableHasTracesMeansAndRatios(t *testing.T) {
	runs := []Run{run("a", "brisk", 4, 1), run("a", "chromium", 1, 4), run("b\x1b", "brisk", 2, 3),
		run("b\x1b", "chromium", 1, 12)}
	for i := range runs {
		runs[i].Metrics[PSNR] = 40 - float64(i)
	}
	require.Equal(t, `
Results: live; vpx encoder; browser receiver; clip; 60 s; 150 ms deadline
trace             sender    video Mbps  miss %  PSNR dB
a                 brisk           4.00     1.0     40.0
                  chromium        1.00     4.0     39.0
b`+"\uFFFD"+`                brisk           2.00     3.0     38.0
                  chromium        1.00    12.0     37.0
mean of 2         brisk           3.00     2.0     39.0
                  chromium        1.00     8.0     38.0
against chromium  brisk          3.00×   0.25×     +1.0
`, Text(Summarise(runs, "")))
}

func TestScenariosShareATableOnlyIfMeasuredAlike(t *testing.T) {
	runs := []Run{run("steady", "brisk", 4, 1), run("step", "brisk", 3, 2), run("loss", "brisk", 5, 0)}
	for i := range runs {
		runs[i].Scenario = runs[i].Trace
	}
	runs[2].DeadlineMs, runs[2].Window = 100, "10s:20s"
	require.Equal(t, `
2 scenarios: live; vpx encoder; browser receiver; clip; 60 s; 150 ms deadline
trace   sender  video Mbps  miss %
steady  brisk         4.00     1.0
step    brisk         3.00     2.0

loss, 10s to 20s: live; vpx encoder; browser receiver; clip; 60 s; 100 ms deadline
trace  sender  video Mbps  miss %
loss   brisk         5.00     0.0
`, Text(Summarise(runs, "")))
}

func TestAgainstZeroTheDifferenceIsShown(t *testing.T) {
	require.Equal(t, "+1",
		Column{Metric: MissPct, compared: ratio}.Against(Metrics{MissPct: 1}, Metrics{MissPct: 0}))
}

func TestAScenarioChoosesItsColumns(t *testing.T) {
	runs := []Run{run("art", "brisk", 4, 99), run("step", "brisk", 3, 2)}
	runs[0].Scenario, runs[0].Metrics[MaxRounds] = "art", 3
	first, err := ParseMetric("Max-Rounds")
	require.NoError(t, err)
	runs[0].Columns = []Metric{first, VideoMbps, PSNR}
	text := Text(Summarise(runs, ""))
	require.Contains(t, text, "trace  sender  max rounds  video Mbps\nart    brisk            3        4.00\n")
	require.Contains(t, text, "trace  sender  video Mbps  miss %\n")

	_, err = ParseMetric("speed")
	require.ErrorContains(t, err, `"speed" is not a metric: choose from [video_mbps miss_pct`)
}
