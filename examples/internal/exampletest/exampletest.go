// Package exampletest runs an example against a WHIP server on loopback.
package exampletest

import (
	"context"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/ingest"
	"github.com/brisk-rtc/brisk/internal/app/peer"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
	"github.com/brisk-rtc/brisk/internal/video/libvpx"
)

// NeedsLibvpx skips a test in a build without cgo.
func NeedsLibvpx(t *testing.T) {
	if !libvpx.Available {
		t.Skip("this example needs libvpx, and cgo is off")
	}
}

// Run requires that a second of decodable video comes, and that publish then ends cleanly when it is told to.
func Run(t *testing.T, publish func(ctx context.Context, url string) error) {
	var frames atomic.Int64
	count := receive.Config{OnFrame: func(receive.Frame) { frames.Add(1) }}
	endpoint := ingest.NewServer(ingest.Config{Network: peer.Loopback(), Receive: count})
	defer endpoint.Close()
	server := httptest.NewServer(endpoint)
	defer server.Close()

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- publish(ctx, server.URL+"/whip") }()
	rtctest.Await(t, "video", func() bool { return frames.Load() >= 30 || len(ended) > 0 })
	stop()
	require.NoError(t, <-ended)
	require.GreaterOrEqual(t, frames.Load(), int64(30))
}
