package main

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/whip"
)

// patience only ends a test that would otherwise hang.
const patience = time.Minute

// running is a receiver inside the test's process.
type running struct {
	url    string
	output func() string
	stop   func() error
}

func launch(t *testing.T, f flags) running {
	out, err := os.Create(filepath.Join(t.TempDir(), "output"))
	require.NoError(t, err)
	f.Listen, f.MaxPublishers, f.MaxViewers = "127.0.0.1:0", 2, 2
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- run(ctx, &f, out, out) }()
	r := running{
		output: func() string {
			text, _ := os.ReadFile(out.Name())
			return string(text)
		},
		stop: sync.OnceValue(func() error {
			cancel()
			defer func() { _ = out.Close() }()
			return <-ended
		}),
	}
	t.Cleanup(func() { require.NoError(t, r.stop()) })
	r.url = r.await(t, `watch at (\S+)/`)[1]
	return r
}

func (r running) await(t *testing.T, pattern string) []string {
	t.Helper()
	expression := regexp.MustCompile(pattern)
	require.Eventually(t, func() bool { return expression.MatchString(r.output()) }, patience, 10*time.Millisecond, pattern)
	return expression.FindStringSubmatch(r.output())
}

func TestTokenGuardsAllButThePage(t *testing.T) {
	r := launch(t, flags{Token: "secret"})
	for path, want := range map[string]int{"/": 200, "/player.js": 200, "/status": 401, "/whip": 401, "/whep": 401} {
		response, err := http.Get(r.url + path)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		require.Equal(t, want, response.StatusCode, path)
	}
	_, err := whip.Client{Token: "secret"}.Offer(t.Context(), r.url+"/whep", "v=0")
	require.ErrorContains(t, err, "no stream is live")
	_, err = whip.Client{Token: "secret"}.Offer(t.Context(), r.url, "v=0")
	require.ErrorContains(t, err, "check the URL's path")

	require.NoError(t, r.stop())
	require.Contains(t, r.output(), "No stream was received.")
	require.NotContains(t, r.output(), "secret")
}
