package sweep

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/internal/config"
)

func TestALinkDependsOnlyOnItsSeedAndNumber(t *testing.T) {
	require.Equal(t, Generate(3, 7, nil)[2].draft, Generate(50, 7, nil)[2].draft)
	require.NotEqual(t, Generate(3, 7, nil)[2].draft, Generate(3, 8, nil)[2].draft)
}

func TestAFailureIsFoundShrunkAndPrintedAsAScenarioThatFailsAlike(t *testing.T) {
	// With no answer to loss, flows overflow a short queue.
	sender := config.Config{Without: []string{"overflow"}}
	only := []Property{Collapse}
	report, err := Run(t.Context(), Generate(16, 1, nil)[15:], Options{Sender: sender, Properties: only, Shrink: 1})
	require.NoError(t, err)
	require.ErrorContains(t, report.Err(), "collapse fails on 1 of 1 links")
	shrunk := report[0].Shrunk[0]
	require.Len(t, shrunk.Link.draft.starts, 1, "the second flow has no part in it")

	var printed strings.Builder
	require.NoError(t, report.Write(&printed, "brisk:without=overflow"))
	path := filepath.Join(t.TempDir(), "failures.yaml")
	require.NoError(t, os.WriteFile(path, []byte(printed.String()), 0o600))
	known, err := scenario.Builtin()
	require.NoError(t, err)
	scenarios, err := known.Select([]string{path})
	require.NoError(t, err)
	experiments, err := scenario.Resolve(scenarios, scenario.Settings{})
	require.NoError(t, err)
	again, err := NewLink("again", experiments[0]).Check(t.Context(), sender, only)
	require.NoError(t, err)
	require.Equal(t, shrunk.Detail, again[0].Detail)
}

// The properties do not yet hold on every link. This keeps the links where they fail from becoming more.
func TestAHundredLinks(t *testing.T) {
	report, err := Run(t.Context(), Generate(100, 2, nil), Options{Properties: Properties, Jobs: runtime.GOMAXPROCS(0)})
	require.NoError(t, err)
	t.Log("\n" + report.Summary())
	known := map[Property]int{Collapse: 11, Queue: 1, Starvation: 1, Fairness: 8, Download: 5, Limiter: 0, Beaten: 5}
	for _, result := range report {
		assert.LessOrEqual(t, len(result.Failures()), known[result.Property], result.Property)
	}
}
