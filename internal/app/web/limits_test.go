package web

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/whip"
)

// pipes is a listener in memory, so that time can be virtual and no address is really bound.
type pipes struct {
	address net.Addr
	conns   chan net.Conn
	closing sync.Once
}

func (p *pipes) bind(network, address string) (net.Listener, error) {
	var err error
	p.address, err = net.ResolveTCPAddr(network, address)
	p.conns = make(chan net.Conn)
	return p, err
}

func (p *pipes) Addr() net.Addr { return p.address }

func (p *pipes) Accept() (net.Conn, error) {
	if conn, open := <-p.conns; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p *pipes) Close() error {
	p.closing.Do(func() { close(p.conns) })
	return nil
}

func servePipes(t *testing.T) *pipes {
	p := &pipes{}
	listener, err := listen(Config{Address: "80"}, p.bind)
	require.NoError(t, err)
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- listener.Serve(ctx, &whip.Server{}) }()
	t.Cleanup(func() {
		stop()
		require.NoError(t, <-ended)
		time.Sleep(time.Second) // net/http lingers after a refusal
	})
	return p
}

// send connects, and writes as much of text as the server takes.
func (p *pipes) send(text string) net.Conn {
	client, server := net.Pipe()
	p.conns <- server
	go func() { _, _ = io.WriteString(client, text) }()
	return client
}

func replyOn(t *testing.T, conn net.Conn) string {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	require.NoError(t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	return response.Status + ": " + string(body)
}

const get = "GET / HTTP/1.1\r\nHost: localhost\r\n"

func TestWarnsOnlyWhenOpenWithoutAToken(t *testing.T) {
	for address, open := range map[string]bool{"80": false, "127.0.0.1:80": false, "[::1]:80": false, ":80": true,
		"[::]:80": true, "203.0.113.7:80": true} {
		for _, guarded := range []bool{false, true} {
			var warnings, want []string
			config := Config{Address: address, Guarded: guarded, Risk: "anyone can watch", Warn: func(line string) {
				warnings = append(warnings, line)
			}}
			_, err := listen(config, new(pipes).bind)
			require.NoError(t, err)
			if open && !guarded {
				want = []string{"other machines can reach port 80 and it has no token, so anyone can watch"}
			}
			require.Equal(t, want, warnings, address)
		}
	}
}

func TestHeaderLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := servePipes(t)
		for size, want := range map[int]string{32_000: "204", 40_000: "431", 1_000_000: "431"} {
			require.Regexp(t, "^"+want, replyOn(t, p.send(get+"Cookie: "+strings.Repeat("a", size)+"\r\n\r\n")))
		}
	})
}

func TestConnectionLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, start := servePipes(t), time.Now()
		for range maxConnections - 1 {
			p.send("")
		}
		last := p.send(get + "\r\n")
		require.Regexp(t, "^204", replyOn(t, last))
		for range 2 * refusedAtOnce {
			require.Regexp(t, "^503.*limit of 512 HTTP connections", replyOn(t, p.send(get+"\r\n")))
		}
		require.Zero(t, time.Since(start))

		for range refusedAtOnce {
			p.send("")
		}
		require.Regexp(t, "^503", replyOn(t, p.send(get+"\r\n")))
		require.Equal(t, refusedWithin, time.Since(start), "silent clients give up their turn")

		require.NoError(t, last.Close())
		time.Sleep(refusedWithin)
		synctest.Wait()
		require.Regexp(t, "^204", replyOn(t, p.send(get+"\r\n")))
	})
}

func TestSlowClientsAreCutOff(t *testing.T) {
	for name, c := range map[string]struct {
		sent, reply string
		within      time.Duration
	}{
		"silent":        {"", "^$", 10 * time.Second},
		"half a header": {get, "^$", 10 * time.Second},
		"half an offer": {"POST / HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/sdp\r\n" +
			"Content-Length: 9\r\n\r\nv=0",
			"(?s)408.*limit of 10s", 10 * time.Second},
		"idle": {get + "\r\n", "204", 20 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				start := time.Now()
				reply, err := io.ReadAll(servePipes(t).send(c.sent))
				require.NoError(t, err)
				require.Regexp(t, c.reply, string(reply))
				require.InDelta(t, c.within, time.Since(start), float64(time.Second))
			})
		})
	}
	synctest.Test(t, func(t *testing.T) {
		deaf := servePipes(t).send(get + "\r\n")
		time.Sleep(slowClient + time.Second)
		reply, err := io.ReadAll(deaf)
		require.NoError(t, err)
		require.Empty(t, reply, "a reply that is not read is given up")
	})
}
