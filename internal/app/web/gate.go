package web

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/brisk-rtc/brisk/internal/hostname"
)

const (
	// maxConnections keeps HTTP from using up the file descriptors that media needs.
	maxConnections = 512
	// Past maxConnections, this many more are accepted, each for refusedWithin, to get a 503. Others wait.
	refusedAtOnce = 64
	refusedWithin = 2 * time.Second
)

// gate counts a server's connections, and refuses those past the limit.
type gate struct{ open atomic.Int64 }

// refusedKey marks the context of a connection that came when there was no room.
type refusedKey struct{}

func (g *gate) arrive(ctx context.Context, conn net.Conn) context.Context {
	if g.open.Add(1) <= maxConnections {
		return ctx
	}
	time.AfterFunc(refusedWithin, func() { _ = conn.Close() }) // Most are closed by then.
	return context.WithValue(ctx, refusedKey{}, true)
}

func (g *gate) note(_ net.Conn, state http.ConnState) {
	if state == http.StateClosed || state == http.StateHijacked {
		g.open.Add(-1)
	}
}

// admit passes on the requests that have room, and that cannot be from another site's page after DNS rebinding.
// Such a page has no token.
func (l *Listener) admit(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Context().Value(refusedKey{}) != nil:
			w.Header().Set("Connection", "close")
			http.Error(w, fmt.Sprintf("the server is at its limit of %d HTTP connections", maxConnections),
				http.StatusServiceUnavailable)
		case !l.guarded && r.Host != "" && !hostname.Trusted(r.Host, l.Hosts):
			http.Error(w, "the server does not know itself by this name: use its IP address, or start it with "+
				"--allow-host "+r.Host, http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	}
}
