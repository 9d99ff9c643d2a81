// Package whip sets up WebRTC sessions over HTTP: WHIP (RFC 9725) to publish, and WHEP, which has
// the same exchange, to watch. It has a [Client] and a [Server].
//
// Both ends support trickle ICE and ICE restart by PATCH: see [Client.Trickle], [Session.RestartICE] and
// [ICEResource].
package whip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"
)

const (
	sdpType = "application/sdp"
	// maxSDP is about ten times a browser's offer of sound and picture in every codec.
	maxSDP = 128 << 10
	// defaultTimeout leaves a server time to gather candidates from a slow STUN server.
	defaultTimeout = 10 * time.Second
	maxRedirects   = 10
)

// Client makes sessions at WHIP or WHEP endpoints. The zero value is ready to use.
// Its errors are safe to log: of a URL, which may hold a stream key, they give only the scheme and the host.
type Client struct {
	// Token is the bearer token. It is sent to the endpoint's own origin, and to TokenHosts.
	Token string
	// TokenHosts names other hosts that may have the token after a redirect, with commas between them, like
	// "eu.example.com,*.example.net:8443". The token never passes from HTTPS to HTTP.
	TokenHosts string
	// Trickle makes [Client.Publish] post its offer at once, and send candidates as they are found. That saves the
	// wait for STUN and TURN servers.
	Trickle bool
	// Timeout bounds each exchange with the server, redirects included. Zero means 10 s.
	// Only its context bounds the gathering of candidates in [Client.Publish].
	Timeout time.Duration
	// Transport makes the requests. Nil means [http.DefaultTransport].
	Transport http.RoundTripper

	// tokenWithheld is set once a redirect to another origin has taken the token away.
	tokenWithheld bool
}

// Session is a session that a server has accepted.
type Session struct {
	// Answer is the server's SDP.
	Answer string
	// ICEServers are the STUN and TURN servers that the server suggests.
	ICEServers []webrtc.ICEServer
	// SoundDeclined is set by [Client.Publish] if the server took the video but not the sound, which is then not sent.
	SoundDeclined bool

	client   Client
	resource *url.URL
	once     sync.Once
	closeErr error
	// closed ends the trickling of candidates.
	closed chan struct{}

	// patching keeps PATCH requests in order, and guards etag, which names the ICE session.
	patching sync.Mutex
	etag     string
	// restartable is set if the server named the ICE session, as it must if it supports ICE restart.
	restartable bool
}

// message is the body of a request, with the headers that go with it.
type message struct{ contentType, text, ifMatch string }

// Offer posts an SDP offer to an endpoint. The caller must close the session.
func (c Client) Offer(ctx context.Context, endpoint, offer string) (*Session, error) {
	reply, err := c.ask(ctx, http.MethodPost, endpoint, message{contentType: sdpType, text: offer})
	if err != nil {
		return nil, err
	}
	session := &Session{
		Answer: reply.body, ICEServers: parseICEServers(reply.header.Values("Link")), client: reply.client,
		closed: make(chan struct{}), etag: reply.header.Get("ETag"), restartable: reply.header.Get("ETag") != "",
	}
	location := reply.header.Get("Location")
	if resource, err := reply.from.Parse(location); err == nil && location != "" && isHTTP(resource) {
		session.resource, session.client = resource, reply.client.moving(reply.from, resource)
	}
	switch {
	case !isSDP(reply.body):
		err = fmt.Errorf("%s replied with %s, not an SDP answer: check that the URL is a WHIP or WHEP endpoint",
			display(reply.from), reply.kind())
	case session.resource == nil:
		err = fmt.Errorf("%s gave no usable Location header, so the session could not be ended", display(reply.from))
	default:
		return session, nil
	}
	if session.resource != nil && reply.status == http.StatusCreated {
		session.abandon(ctx)
	}
	return nil, err
}

// ICEServers asks an endpoint for its STUN and TURN servers, so that a PeerConnection can be made
// with them. Not every server names them before an offer; [Session.ICEServers] has those of the answer.
func (c Client) ICEServers(ctx context.Context, endpoint string) ([]webrtc.ICEServer, error) {
	reply, err := c.ask(ctx, http.MethodOptions, endpoint, message{})
	if err != nil {
		return nil, err
	}
	return parseICEServers(reply.header.Values("Link")), nil
}

// Check asks the server whether it still has the session, which distinguishes an outage from a restart when media
// falls silent. It returns nil if so, and a [*StatusError] if not, or if the server does not answer such questions.
func (s *Session) Check(ctx context.Context) error {
	_, err := s.client.follow(ctx, http.MethodGet, s.resource, message{})
	return err
}

// Close ends the session at the server. One that the server has already ended is no error.
// Further calls return the same result.
func (s *Session) Close(ctx context.Context) error {
	s.once.Do(func() {
		close(s.closed)
		_, err := s.client.follow(ctx, http.MethodDelete, s.resource, message{})
		if !hasStatus(err, http.StatusNotFound, http.StatusGone) {
			s.closeErr = err
		}
	})
	return s.closeErr
}

// abandon closes a session that is of no use. The error that led here is the one to report.
func (s *Session) abandon(ctx context.Context) { _ = s.Close(context.WithoutCancel(ctx)) }

// reply is the last response of an exchange.
type reply struct {
	from   *url.URL
	status int
	header http.Header
	body   string
	// client has lost its token if the exchange left the endpoint's origin.
	client Client
	// secrets must not be repeated from the body.
	secrets secrets
}

func (c Client) ask(ctx context.Context, method, endpoint string, body message) (reply, error) {
	target, err := url.Parse(strings.TrimSpace(endpoint))
	if err != nil || !isHTTP(target) {
		// The text is not repeated, since it may hold a stream key.
		return reply{}, errors.New("the endpoint is not an HTTP URL: write it like http://127.0.0.1:8080/whip")
	}
	c.Token = strings.TrimSpace(c.Token)
	if strings.ContainsFunc(c.Token, func(r rune) bool { return r < ' ' || r == 0x7F }) {
		return reply{}, errors.New("the token has a line break or another control character in it")
	}
	return c.follow(ctx, method, target, body)
}

// follow handles redirects itself: net/http would pass the token to a subdomain or another port,
// and turn a POST into a GET.
func (c Client) follow(ctx context.Context, method string, target *url.URL, body message) (reply, error) {
	timeout := cmp.Or(c.Timeout, defaultTimeout)
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	hidden := secrets{c.Token}
	for range maxRedirects {
		hidden = hidden.with(target)
		r, err := c.roundTrip(limited, method, target, body, hidden)
		switch {
		case err != nil && ctx.Err() == nil && limited.Err() != nil:
			return r, &exchangeError{text: fmt.Sprintf("no reply from %s within %v", display(target), timeout)}
		case err != nil:
			return r, err
		case r.status/100 == 2:
			return r, nil
		}
		location := r.header.Get("Location")
		next, err := target.Parse(location)
		if r.status/100 != 3 || location == "" || err != nil || !isHTTP(next) {
			return r, withRetryAfter(newStatusError(r), r.header)
		}
		c, target = c.moving(target, next), next
	}
	return reply{}, fmt.Errorf("%s redirects more than %d times", display(target), maxRedirects)
}

func (c Client) roundTrip(
	ctx context.Context, method string, target *url.URL, body message, hidden secrets,
) (reply, error) {
	request, err := http.NewRequestWithContext(ctx, method, target.String(), strings.NewReader(body.text))
	if err != nil {
		return reply{}, fmt.Errorf("%s is not a valid URL", display(target))
	}
	request.Close = true // The next request may be hours away.
	if body.text != "" {
		request.Header.Set("Content-Type", body.contentType)
	}
	if body.ifMatch != "" {
		request.Header.Set("If-Match", body.ifMatch)
	}
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	client := http.Client{
		Transport:     c.Transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := client.Do(request)
	if err != nil {
		return reply{}, newNetworkError(target, err, hidden)
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxSDP+1))
	if err != nil {
		return reply{}, newNetworkError(target, err, hidden)
	}
	if len(text) > maxSDP && isSDP(string(text)) {
		return reply{}, fmt.Errorf("the answer from %s is over the limit of %d KiB", display(target), maxSDP>>10)
	}
	return reply{
		from: target, status: response.StatusCode, header: response.Header, body: string(text), client: c,
		secrets: hidden,
	}, nil
}

// moving returns the client to use at a URL that another has pointed to.
func (c Client) moving(from, to *url.URL) Client {
	downgrades := from.Scheme == "https" && to.Scheme != "https"
	if c.Token != "" && origin(from) != origin(to) && (downgrades || !c.mayHaveToken(to)) {
		c.Token, c.tokenWithheld = "", true
	}
	return c
}

func (c Client) mayHaveToken(u *url.URL) bool {
	name := strings.ToLower(u.Hostname())
	for pattern := range strings.SplitSeq(strings.ToLower(c.TokenHosts), ",") {
		allowed := url.URL{Host: strings.TrimSpace(pattern)}
		domain, wildcard := strings.CutPrefix(allowed.Hostname(), "*.")
		sameName := domain != "" && (!wildcard && name == domain || wildcard && strings.HasSuffix(name, "."+domain))
		if sameName && (allowed.Port() == "" || allowed.Port() == portOf(u)) {
			return true
		}
	}
	return false
}

func origin(u *url.URL) string {
	return u.Scheme + " " + strings.ToLower(u.Hostname()) + " " + portOf(u)
}

func portOf(u *url.URL) string {
	if u.Scheme == "https" {
		return cmp.Or(u.Port(), "443")
	}
	return cmp.Or(u.Port(), "80")
}

func isHTTP(u *url.URL) bool { return (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" }

func isSDP(text string) bool { return strings.HasPrefix(strings.TrimSpace(text), "v=0") }
