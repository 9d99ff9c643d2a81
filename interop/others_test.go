//go:build interop

package interop

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/procgroup"
)

func TestFirefoxPlaysAcrossAChangeOfSizeAndThroughLoss(t *testing.T) {
	firefox := firstThatRuns(t, "Firefox (firefox-esr)", []string{"firefox-esr", "firefox"}, "--version")
	profile := t.TempDir()
	prefs, err := os.ReadFile("testdata/firefox-prefs.js")
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(profile, "user.js"), prefs, 0o600))
	t.Setenv("HOME", profile)

	s := newSender(t)
	v := newViewer(t, s)
	start(t, v, firefox, "--headless", "--no-remote", "--profile", profile, v.url)
	v.keepsUp(t)
	s.width.Store(480)
	v.keepsUpUnderLoss(t)
	v.requireNoKeyframeRequest(t)
	require.False(t, s.conn.Stats().Fallback)
}

func TestAiortcPlaysWithoutTransportFeedback(t *testing.T) {
	python := firstThatRuns(t, "aiortc (python3-aiortc)", []string{"python3", "/usr/bin/python3"}, "-c", "import aiortc")
	s := newSender(t)
	v := newViewer(t, s)
	start(t, v, python, "testdata/viewer.py", v.url)
	v.keepsUpUnderLoss(t)
	require.True(t, s.conn.Stats().Fallback)
}

// firstThatRuns returns the first of the programs that succeeds with these arguments.
func firstThatRuns(t *testing.T, what string, programs []string, arguments ...string) string {
	for _, program := range programs {
		if exec.CommandContext(t.Context(), program, arguments...).Run() == nil {
			return program
		}
	}
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is not installed", what)
	}
	t.Skipf("%s is not installed", what)
	return ""
}

// start runs a receiver for as long as the test lasts. If it ends sooner, that is its last report.
func start(t *testing.T, v *viewer, program string, arguments ...string) {
	cmd := exec.CommandContext(t.Context(), program, arguments...)
	var output bytes.Buffer
	cmd.Stdout, cmd.Stderr = &output, &output
	var running sync.WaitGroup
	running.Go(func() {
		err := procgroup.Run(cmd)
		v.add(report{Error: fmt.Sprintf("%s ended: %v\n%s", program, err, &output)})
	})
	t.Cleanup(running.Wait)
}
