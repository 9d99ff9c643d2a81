package conn

import (
	"maps"
	"sync"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/ratelimit"
)

const (
	// A policer is remembered for rememberFor after its client's last connection, since
	// addresses pass to other clients. No more are added beyond maxRemembered, which take a few megabytes.
	rememberFor   = 10 * time.Minute
	maxRemembered = 4096
	// maxSharing is more connections than one device opens. Any further ones to an address
	// are taken for other clients, and do not queue for the same lock.
	maxSharing = 8
)

// processClients is one for the process, because each connection may have an API of its own.
var processClients Clients

// clientID names a client by the application's key, or else by its address.
type clientID struct {
	detection    config.Detection
	key, address string
}

type sharedClient struct {
	// mu serialises the calls of all connections to the client. It is taken after a connection's lock.
	mu sync.Mutex
	*ratelimit.Client

	// The rest belongs to the registry.
	id          clientID
	connections int
	idleSince   time.Time
}

// Clients finds the rate-limiter state of a client. The zero value is empty.
type Clients struct {
	mu      sync.Mutex
	clients map[clientID]*sharedClient
}

// acquire returns a client to share, or one that nobody else has if id names none or it is crowded.
func (r *Clients) acquire(id clientID, now time.Time) *sharedClient {
	r.mu.Lock()
	defer r.mu.Unlock()
	client := r.clients[id]
	if id.key == "" && id.address == "" || client != nil && client.connections >= maxSharing {
		return &sharedClient{Client: id.detection.NewClient()}
	}
	if client == nil || client.expired(now) {
		client = &sharedClient{Client: id.detection.NewClient(), id: id}
		if r.clients == nil {
			r.clients = map[clientID]*sharedClient{}
		}
		r.clients[id] = client
	}
	client.connections++
	return client
}

func (r *Clients) release(client *sharedClient, now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.clients[client.id] != client {
		return
	}
	client.connections--
	if client.connections > 0 {
		return
	}
	client.idleSince = now
	maps.DeleteFunc(r.clients, func(_ clientID, other *sharedClient) bool { return other.expired(now) })
	if client.Limit(now).Rate == 0 || len(r.clients) > maxRemembered {
		delete(r.clients, client.id)
	}
}

func (c *sharedClient) expired(now time.Time) bool {
	return c.connections == 0 && now.Sub(c.idleSince) >= rememberFor
}

// limiter is a connection's controller under its client's cap. The connection's lock guards it.
type limiter struct {
	env     Environment
	inner   congestion.Controller
	id      clientID
	address string
	// client and capped are nil when detection is off, and after close.
	client *sharedClient
	capped *ratelimit.Controller
}

func newLimiter(env Environment, settings config.Config, inner congestion.Controller) *limiter {
	l := &limiter{env: env, inner: inner}
	if detection := settings.Detection(); detection != config.DetectionOff {
		l.join(clientID{detection: detection, key: settings.ClientKey})
	}
	return l
}

// setKey names the client. While it has a key, its address does not matter.
func (l *limiter) setKey(key string) {
	id := clientID{detection: l.id.detection, key: key}
	if key == "" {
		id.address = l.address
	}
	if l.client != nil && id != l.id {
		l.close()
		l.join(id)
	}
}

// setAddress takes the address of the far end, which names the client unless a key does.
func (l *limiter) setAddress(address string) {
	l.address = address
	l.setKey(l.id.key)
}

func (l *limiter) join(id clientID) {
	l.id, l.client = id, l.env.Clients.acquire(id, l.env.Now())
	l.client.mu.Lock()
	defer l.client.mu.Unlock()
	l.capped = l.client.Wrap(l.inner)
}

func (l *limiter) close() {
	if l.client == nil {
		return
	}
	l.client.mu.Lock()
	l.capped.Close()
	l.client.mu.Unlock()
	l.env.Clients.release(l.client, l.env.Now())
	l.client, l.capped = nil, nil
}

// OnSent implements [congestion.Controller].
func (l *limiter) OnSent(p congestion.Packet) {
	defer l.unlock()
	l.lock().OnSent(p)
}

// OnFeedback implements [congestion.Controller].
func (l *limiter) OnFeedback(fb congestion.Feedback) {
	defer l.unlock()
	l.lock().OnFeedback(fb)
}

// Budget implements [congestion.Controller].
func (l *limiter) Budget(now time.Time, path congestion.Path) congestion.Budget {
	defer l.unlock()
	return l.lock().Budget(now, path)
}

// lock returns the controller in charge, which may be used until unlock.
func (l *limiter) lock() congestion.Controller {
	if l.client == nil {
		return l.inner
	}
	l.client.mu.Lock()
	return l.capped
}

func (l *limiter) unlock() {
	if l.client != nil {
		l.client.mu.Unlock()
	}
}

// SetClientKey names the connection's client, in place of its address.
func (c *Connection) SetClientKey(key string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.limiter.setKey(key)
}
