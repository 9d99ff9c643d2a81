package harness

import (
	"flag"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/harness/internal/results"
)

var resetLimits = flag.Bool("reset-limits", false, "write the scorecard's limits anew from this run")

const (
	limitsPath    = "testdata/scorecard.txt"
	limitsPreface = `# The worst that each standard scenario may score in virtual time with the model encoder.
# After a change that is meant to move them: go test ./harness -run Scorecard -reset-limits
`
)

// A run is exact for its seed, but any change to the sender deals the random events anew.
// Each limit's slack is for that noise, and no more.
var limits = []struct {
	metric  results.Metric
	isFloor bool
	slack   func(measured float64) float64
}{
	{results.VideoMbps, true, func(v float64) float64 { return 0.05 * v }},
	{results.MissPct, false, func(v float64) float64 { return 0.7 + 0.15*v }},
	{results.P95Ms, false, func(v float64) float64 { return 5 + 0.15*v }},
	{results.DroppedPct, false, func(v float64) float64 { return 0.5 + 0.1*v }},
	{results.CostPct, false, func(v float64) float64 { return 1 + 0.1*v }},
}

func TestScorecardKeepsWithinItsLimits(t *testing.T) {
	_, file, table := measure(t, modelScenario("standard"))
	t.Log(table)
	groups := results.Summarise(file.Runs, "")
	if *resetLimits {
		writeLimits(t, groups)
	}
	rows := readLimits(t)
	require.Len(t, rows, len(groups), "%s needs a row for each standard scenario", limitsPath)
	for _, group := range groups {
		require.Len(t, rows[group.Scenario], len(limits), group.Scenario)
		for i, limit := range limits {
			check, got := assert.LessOrEqual, group.Means[0].Metrics[limit.metric]
			if limit.isFloor {
				check = assert.GreaterOrEqual
			}
			check(t, got, rows[group.Scenario][i], "%s: %s got worse", group.Scenario, limit.metric)
		}
	}
}

func readLimits(t *testing.T) map[string][]float64 {
	text, err := os.ReadFile(limitsPath)
	require.NoError(t, err)
	rows := map[string][]float64{}
	for line := range strings.Lines(string(text)) {
		cells := strings.Fields(line)
		if len(cells) == 0 || strings.HasPrefix(cells[0], "#") {
			continue
		}
		for _, cell := range cells[1:] {
			value, err := strconv.ParseFloat(cell, 64)
			require.NoError(t, err)
			rows[cells[0]] = append(rows[cells[0]], value)
		}
	}
	return rows
}

func writeLimits(t *testing.T, groups []results.Group) {
	text := fmt.Appendf(nil, "%s%-14s", limitsPreface, "# scenario")
	for _, limit := range limits {
		bound := "max "
		if limit.isFloor {
			bound = "min "
		}
		text = fmt.Appendf(text, "%17s", bound+string(limit.metric))
	}
	for _, group := range groups {
		text = fmt.Appendf(text, "\n%-14s", group.Scenario)
		for _, limit := range limits {
			value := group.Means[0].Metrics[limit.metric]
			slack := limit.slack(value)
			if limit.isFloor {
				slack = -slack
			}
			text = fmt.Appendf(text, "%17.2f", value+slack)
		}
	}
	require.NoError(t, os.WriteFile(limitsPath, append(text, '\n'), 0o600))
}
