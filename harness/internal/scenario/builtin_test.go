package scenario

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/harness/link"
)

func TestALinkTakesSettingsAfterItsName(t *testing.T) {
	for _, text := range []string{
		"5M:10s,1M,loss=2%,delay=50ms,outage=1s:2s,3s:4s", "step loss=2% delay=50ms outage=1s:2s outage=3s:4s",
	} {
		config, _, err := Link(text)
		require.NoError(t, err, text)
		require.Equal(t, 0.02, config.Loss, text)
		require.Equal(t, 50*time.Millisecond, config.Delay, text)
		require.Equal(t, link.Span{From: 3 * time.Second, To: 4 * time.Second}, config.Outages[1], text)
		require.InDelta(t, 125_000, float64(config.Capacity.Between(10*time.Second, 11*time.Second)), 1500, text)
	}
	_, _, err := Link("5M,flows=2")
	require.ErrorContains(t, err, "flows is not a setting of a link")
	_, _, err = Link("5M,loss=5")
	require.ErrorContains(t, err, "needs a unit")
}

func TestAFileMayHaveAnyEndingOneScenarioAndListsWithCommas(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.yaml.txt")
	text := "name: mine\ntrace: 5M:10s,1M\nsender: brisk,copa=brisk:cc=copa\n"
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	scenarios, err := Catalogue{}.Select([]string{path})
	require.NoError(t, err)
	require.Equal(t, List{"brisk", "copa=brisk:cc=copa"}, scenarios[0].Sender)
	require.Equal(t, List{"5M:10s,1M"}, scenarios[0].Trace)
}
