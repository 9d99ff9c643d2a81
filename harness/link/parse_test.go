package link

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
)

func TestParseCapacity(t *testing.T) {
	four, stepped := Constant(4*mbps), Steps(Step{5 * mbps, 10 * sec}, Step{0, 500 * ms}, Step{Rate: mbps})
	for text, want := range map[string]Capacity{
		"4M": four, "4Mbps": four, "4000k": four, "4000000": four, " 4 Mbit/s ": four,
		"2.5mbit":           Constant(2500 * congestion.Kbps),
		"5M:10s,0:500ms,1M": stepped,
		stepped.String():    stepped,
		"cellular":          Cellular(1),
		"Wi-Fi:7":           WiFi(7),
	} {
		got, err := ParseCapacity(text)
		require.NoError(t, err, text)
		require.Equal(t, want, got, text)
	}
	fileNamedLikeARate, err := ParseCapacity(saved(t, "12M", "1\n2"))
	require.NoError(t, err)
	require.Equal(t, trace{1, 2}, fileNamedLikeARate.shape)
	for text, want := range map[string]string{
		"4":             "needs a unit",
		"":              "is not a rate",
		"-4M":           "is not a rate",
		"2,5M":          "neither a rate",
		"5M:10,1M":      "with its unit",
		"5M:-1s":        "is not between",
		"cellular:x":    "whole number as its seed",
		"4g-drive.down": "cannot read the trace 4g-drive.down: no such file",
		"12.down":       "cannot read the trace",
	} {
		_, err := ParseCapacity(text)
		require.ErrorContains(t, err, want, text)
	}
}

// Whatever steps are accepted can be printed and typed again, and make a link that runs.
func FuzzSteps(f *testing.F) {
	for _, seed := range []string{"5M:10s,0:1s,1M", "1bps", "1000G:1ns,0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		capacity, err := parseSteps(text)
		if err != nil {
			return
		}
		_, err = parseSteps(capacity.String())
		require.NoError(t, err)
		for i, fate := range sendEach(open(t, Config{Capacity: capacity}), ms, 3) {
			require.GreaterOrEqual(t, int(fate.Arrival), i*int(ms))
		}
	})
}
