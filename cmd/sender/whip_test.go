//go:build cgo && unix

package main

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/testutil/clitest"
)

// cable is a receiver's socket, which loses every datagram, ICE's too, while it is cut.
type cable struct {
	net.PacketConn
	cut atomic.Bool
	// lastPort is where the last datagram came from, and deadPort one whose datagrams are lost.
	lastPort, deadPort atomic.Int64
}

func (c *cable) ReadFrom(buffer []byte) (int, net.Addr, error) {
	for {
		n, from, err := c.PacketConn.ReadFrom(buffer)
		if err != nil {
			return n, from, err
		}
		if !c.loses(from) {
			c.lastPort.Store(int64(from.(*net.UDPAddr).Port))
			return n, from, nil
		}
	}
}

func (c *cable) loses(peer net.Addr) bool {
	return c.cut.Load() || int64(peer.(*net.UDPAddr).Port) == c.deadPort.Load()
}

func (c *cable) WriteTo(data []byte, to net.Addr) (int, error) {
	if c.loses(to) {
		return len(data), nil
	}
	return c.PacketConn.WriteTo(data, to)
}

// restart brings the receiver up afresh, on a new cable.
func (r *receiver) restart(t *testing.T) *cable {
	socket, err := net.ListenPacket("udp4", "127.0.0.1:0")
	require.NoError(t, err)
	path := &cable{PacketConn: socket}
	r.down()
	r.path = path
	r.up()
	return path
}

func serve(t *testing.T, handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server
}

func hang(_ http.ResponseWriter, request *http.Request) {
	_, _ = io.Copy(io.Discard, request.Body) // Only then does the server notice that the client has left.
	<-request.Context().Done()
}

func TestTheConnectionOutlivesAnOutage(t *testing.T) {
	t.Parallel()
	r := newReceiver(t, "")
	path := r.restart(t)
	var unanswered atomic.Int64
	server := serve(t, func(w http.ResponseWriter, request *http.Request) {
		if path.cut.Load() {
			hang(w, request)
			unanswered.Add(1)
			panic(http.ErrAbortHandler)
		}
		r.ServeHTTP(w, request)
	})
	p := launch(t, "--whip", server.URL+"/whip", "--input", smallClip(t), "--loop")
	r.awaitFrames(t, 5)

	path.cut.Store(true)
	p.Stderr.Await(t, "the server is silent")
	before := unanswered.Load()
	clitest.Eventually(t, "a request to time out", func() bool { return unanswered.Load() > before })
	path.cut.Store(false)

	r.awaitFrames(t, 30)
	p.Stdout.Await(t, "heard again")
	require.NoError(t, p.Stop(syscall.SIGINT))
	require.Equal(t, "sender: the server is silent; waiting for it\n", p.Stderr.String())
	require.Equal(t, 1, strings.Count(p.Stdout.String(), "Connected"))
	require.EqualValues(t, 1, r.deletes.Load())
}

func TestAChangeOfNetworkKeepsTheSession(t *testing.T) {
	t.Parallel()
	r := newReceiver(t, "")
	path := r.restart(t)
	p := launch(t, "--whip", r.url, "--input", smallClip(t), "--loop", "--trickle-ice")
	r.awaitFrames(t, 30)

	path.deadPort.Store(path.lastPort.Load())
	changed := time.Now()
	p.Stderr.Await(t, "restarting ICE")
	r.awaitFrames(t, 2)
	t.Logf("video was back after %v", time.Since(changed))
	r.awaitFrames(t, 30)
	require.NoError(t, p.Stop(syscall.SIGINT))
	require.Equal(t, 1, strings.Count(p.Stdout.String(), "Connected"))
	require.EqualValues(t, 1, r.deletes.Load())
}

func TestABusyServerIsAskedAgainWhenItSays(t *testing.T) {
	t.Parallel()
	r, asked := newReceiver(t, ""), make(chan time.Time, 10)
	server := serve(t, func(w http.ResponseWriter, request *http.Request) {
		if request.Method == http.MethodPost {
			asked <- time.Now()
		}
		if len(asked) == 1 {
			w.Header().Set("Retry-After", "2")
			w.WriteHeader(http.StatusTooManyRequests)
			return
		}
		r.ServeHTTP(w, request)
	})
	p := launch(t, "--whip", server.URL+"/whip", "--input", smallClip(t), "--loop")
	r.awaitFrames(t, 1)
	require.NoError(t, p.Stop(syscall.SIGINT))
	first := <-asked
	require.GreaterOrEqual(t, (<-asked).Sub(first), 2*time.Second)
}

// A receiver that is killed says no goodbye, so its silence starts as an outage's does.
func TestPublishesAgainAfterACrash(t *testing.T) {
	t.Parallel()
	for name, staysDown := range map[string]bool{"back at once": false, "port closed": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newReceiver(t, "")
			path, server := r.restart(t), serve(t, r.ServeHTTP)
			p := launch(t, "--whip", server.URL+"/whip", "--input", smallClip(t), "--loop")
			r.awaitFrames(t, 5)

			path.cut.Store(true)
			crashed := time.Now()
			r.restart(t)
			if staysDown {
				server.Close()
			}
			p.Stderr.Await(t, "broke; publishing again")
			require.Less(t, time.Since(crashed), 25*time.Second, "it must not wait for ICE to fail")
			if staysDown {
				p.Stderr.Await(t, "connection refused; publishing again")
			} else {
				r.awaitFrames(t, 5)
			}
			require.NoError(t, p.Stop(syscall.SIGINT))
		})
	}
}

func TestPublishesAgainAfterALateStartAndARestart(t *testing.T) {
	t.Parallel()
	r := newReceiver(t, "")
	r.down()
	p := launch(t, "--whip", r.url, "--input", smallClip(t), "--loop", "--retry")
	for i, text := range p.Stderr.Await(t, strings.Repeat(`.*503.*publishing again in (\S+) s\n`, 3))[1:] {
		wait, err := strconv.ParseFloat(text, 64)
		require.NoError(t, err)
		longest := 0.5 * float64(int(1)<<i)
		require.True(t, wait >= 0.7*longest && wait <= longest, "wait %d is %v s", i+1, wait)
	}
	r.up()
	r.awaitFrames(t, 5)
	require.NoError(t, p.Stop(syscall.SIGINT))

	p = launch(t, "--whip", r.url, "--input", smallClip(t), "--loop")
	r.awaitFrames(t, 5)
	r.down()
	p.Stderr.Await(t, `broke; publishing again in 0.\d s\n.*503.*publishing again in`)
	r.up()
	r.awaitFrames(t, 5)
	require.NoError(t, p.Stop(syscall.SIGINT))
	require.Contains(t, p.Stdout.String(), "over 2 connections")
}

func TestASignalEndsTheSessionThatARedirectLedTo(t *testing.T) {
	t.Parallel()
	r, requests := newReceiver(t, "secret"), make(chan string, 10)
	server := serve(t, func(w http.ResponseWriter, request *http.Request) {
		if request.Method != http.MethodOptions {
			requests <- request.Method + " " + request.URL.Path + " " + request.Header.Get("Authorization")
		}
		switch request.URL.Path {
		case "/a":
			http.Redirect(w, request, "/b/whip", http.StatusTemporaryRedirect)
		case "/b/whip":
			r.ServeHTTP(headerWriter{w, "Location", "s/1"}, request)
		}
	})
	p := launch(t, "--whip", server.URL+"/a", "--token", "secret", "--input", smallClip(t), "--loop")
	r.awaitFrames(t, 1)
	require.NoError(t, p.Stop(syscall.SIGINT))
	require.Len(t, requests, 3)
	require.Equal(t, []string{"POST /a Bearer secret", "POST /b/whip Bearer secret", "DELETE /b/s/1 Bearer secret"},
		[]string{<-requests, <-requests, <-requests})
}

func TestEachFaultOfAServerIsOneLineWithoutSecrets(t *testing.T) {
	t.Parallel()
	reply := func(status int, location, body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", location)
			w.WriteHeader(status)
			_, _ = io.WriteString(w, body)
		}
	}
	const session = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\n"
	handlers := map[string]http.HandlerFunc{
		"it refused the token":      reply(401, "", ""),
		"check the URL's path":      reply(404, "", ""),
		"an HTML page":              reply(200, "", "<html>\n</html>"),
		"no usable Location header": reply(201, "", session),
		"no common codec":           reply(201, "/s", session+"m=video 0 UDP/TLS/RTP/SAVPF 0\r\n"),
		"no reply from":             hang,
		"403 Forbidden: [hidden]":   reply(403, "", "secret-key is not for secret-token"),
	}
	// All start before any is waited for, since one takes the whole timeout.
	senders := map[string]*clitest.Process{}
	for cause, handler := range handlers {
		senders[cause] = launch(t, "--whip", serve(t, handler).URL+"/whip/secret-key", "--token", "secret-token",
			"--input", smallClip(t))
	}
	for cause, p := range senders {
		require.Error(t, p.Wait(), cause)
		require.Regexp(t, `^sender: .*`+regexp.QuoteMeta(cause)+`.*\n$`, p.Stderr.String())
		require.NotContains(t, p.Stdout.String()+p.Stderr.String(), "secret")
	}
}
