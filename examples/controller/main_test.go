package main

import (
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness"
)

func TestVegasRunsInTheHarnessUnderItsName(t *testing.T) {
	var made atomic.Int32
	require.NoError(t, harness.RegisterController("vegas", func() congestion.Controller {
		made.Add(1)
		return newVegas()
	}))
	require.ErrorContains(t, harness.RegisterController("Vegas", newVegas), "already")
	require.ErrorContains(t, harness.RegisterController("brisk", newVegas), "already")
	require.ErrorContains(t, harness.RegisterController("a:b", newVegas), "cannot name")
	require.ErrorContains(t, harness.RegisterController("none", nil), "needs a function")

	out := t.TempDir()
	os.Args = append(strings.Fields("controller run --trace 3M --encoder model --duration 20s"),
		"--sender", "vegas:recovery=nack", "--out", out)
	harness.Main()
	require.EqualValues(t, 1, made.Load())
	results, err := os.ReadFile(filepath.Join(out, "results.json"))
	require.NoError(t, err)
	require.Regexp(t, `(?s)"sender": "vegas:recovery=nack".*"video_mbps": [12]\.`, string(results))
}
