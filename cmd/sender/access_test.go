//go:build cgo && unix

package main

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/testutil/clitest"
)

func TestOtherSitesAreRefused(t *testing.T) {
	t.Parallel()
	p := clitest.Launch(t, nil, "--listen", "0", "--metrics", "0", "--size", "160x90",
		"--allow-host", "cam.example", "--allow-origin", "https://app.example")
	page, metrics := p.Stdout.Await(t, `Watch at (\S+)`)[1], p.Stdout.Await(t, `Metrics are at (\S+)`)[1]
	for _, url := range []string{page, page + "status", metrics} {
		require.Equal(t, 403, clitest.Status(t, "GET", url, "other.example:8080", ""), url)
		require.Equal(t, 200, clitest.Status(t, "GET", url, "cam.example:8080", ""), url)
	}
	require.Equal(t, 403, clitest.Status(t, "POST", page+"whep", "other.example:8080", ""))
	require.Equal(t, 403, clitest.Status(t, "POST", page+"whep", "", "https://other.example"))
	require.Equal(t, 200, clitest.Status(t, "OPTIONS", page+"whep", "", "https://app.example"))
}

func TestAMistypedCommandLineShowsNoSecret(t *testing.T) {
	t.Parallel()
	const whip = "http://127.0.0.1:9/whip"
	for _, args := range [][]string{
		{whip + "/hunter2"},
		{"--whip", "http://user:hunter2@127.0.0.1:port/whip"},
		{"--listen", whip + "/hunter2"},
		{"--whip", whip, "--token", "Bearer", "hunter2"},
		{"--whip", whip, "--ice-server", "stun:127.0.0.1", "turn:user:hunter2@127.0.0.1"},
		{"--whip", whip, "--ice-server", "turn:user:hunter2"},
	} {
		p := clitest.Launch(t, nil, args...)
		require.Error(t, p.Wait())
		require.NotEmpty(t, p.Stderr.String())
		require.NotContains(t, p.Stdout.String()+p.Stderr.String(), "hunter2")
	}
}
