package conn

import (
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/copa"
	"github.com/brisk-rtc/brisk/internal/config"
)

func hostAt(address string, port uint16) *webrtc.ICECandidate {
	return &webrtc.ICECandidate{Address: address, Port: port, Typ: webrtc.ICECandidateTypeHost}
}

func limiterTo(registry *Clients, remote *webrtc.ICECandidate) *limiter {
	l := newLimiter(Environment{Now: time.Now, Clients: registry}, config.Config{}, copa.New(copa.Config{}))
	l.setAddress(clientAddress(remote))
	return l
}

// police reports a packet each millisecond: the first hundred arrive, and then one in ten, which is 1 Mbps.
func police(c congestion.Controller) {
	const rtt = 20 * time.Millisecond
	start := time.Now().Add(-300 * time.Millisecond)
	fb := congestion.Feedback{At: time.Now(), Path: congestion.Path{RTT: congestion.RTT{Min: rtt, Smoothed: rtt}}}
	for i := range 250 {
		p := congestion.Packet{Seq: int64(i), SentAt: start.Add(time.Duration(i) * time.Millisecond),
			Size: congestion.MaxPacket}
		c.OnSent(p)
		if i < 100 || i%10 == 9 {
			fb.Acks = append(fb.Acks, congestion.Ack{Packet: p, Arrival: p.SentAt.Sub(start), RTT: rtt})
		} else {
			fb.Lost = append(fb.Lost, p)
		}
	}
	c.OnFeedback(fb)
}

func knowsPolicer(c congestion.Controller) bool {
	return c.Budget(time.Now(), congestion.Path{}).Limit.Rate > 0
}

func TestLimitersShareByAddress(t *testing.T) {
	var registry Clients
	first, second := limiterTo(&registry, hostAt("192.0.2.1", 1)), limiterTo(&registry, hostAt("192.0.2.1", 2))
	other, unplaced := limiterTo(&registry, hostAt("192.0.2.2", 1)),
		newLimiter(Environment{Now: time.Now, Clients: &registry}, config.Config{}, copa.New(copa.Config{}))
	police(first)
	assert.True(t, knowsPolicer(second))
	assert.False(t, knowsPolicer(other))
	assert.False(t, knowsPolicer(unplaced))

	second.setAddress(clientAddress(hostAt("192.0.2.3", 2)))
	assert.False(t, knowsPolicer(second), "a new address leaves the policer behind")
	assert.True(t, knowsPolicer(first))
}

func TestLimitersBehindOneRelayDoNotShare(t *testing.T) {
	var registry Clients
	relayed := func(port uint16) *limiter {
		return limiterTo(&registry,
			&webrtc.ICECandidate{Address: "192.0.2.1", Port: port, Typ: webrtc.ICECandidateTypeRelay})
	}
	police(relayed(1))
	assert.True(t, knowsPolicer(relayed(1)))
	assert.False(t, knowsPolicer(relayed(2)))
}

func TestLimiterKeyOverridesAddress(t *testing.T) {
	var registry Clients
	keyed := func(key, address string) *limiter {
		l := newLimiter(Environment{Now: time.Now, Clients: &registry}, config.Config{}, copa.New(copa.Config{}))
		l.setKey(key)
		l.setAddress(clientAddress(hostAt(address, 1)))
		return l
	}
	police(keyed("192.0.2.1", "192.0.2.1"))
	assert.True(t, knowsPolicer(keyed("192.0.2.1", "192.0.2.2")))
	assert.False(t, knowsPolicer(keyed("another", "192.0.2.1")))
	assert.False(t, knowsPolicer(keyed("", "192.0.2.1")), "a key is not an address, however it looks")
}

func TestLimiterIsRememberedForAWhile(t *testing.T) {
	var registry Clients
	first := limiterTo(&registry, hostAt("192.0.2.1", 1))
	police(first)
	first.close()
	first.close()
	assert.False(t, knowsPolicer(first), "a closed connection has left its client")

	next := limiterTo(&registry, hostAt("192.0.2.1", 2))
	assert.True(t, knowsPolicer(next))
	later := time.Now().Add(2 * rememberFor)
	registry.release(registry.acquire(clientID{detection: config.DetectionOn, key: "other"}, later), later)
	require.Len(t, registry.clients, 1, "a client with a connection never expires")
	next.close()
	assert.Zero(t, registry.acquire(next.id, later).Limit(later).Rate)
}

func TestLimiterRegistryIsBounded(t *testing.T) {
	var registry Clients
	limiterTo(&registry, hostAt("192.0.2.1", 1)).close()
	require.Empty(t, registry.clients, "a client with no policer is not worth keeping")

	for i := range maxRemembered - 1 {
		registry.clients[clientID{key: strconv.Itoa(i)}] = &sharedClient{idleSince: time.Now()}
	}
	for _, address := range []string{"192.0.2.1", "192.0.2.2"} {
		l := limiterTo(&registry, hostAt(address, 1))
		police(l)
		l.close()
	}
	assert.Len(t, registry.clients, maxRemembered)

	later := time.Now().Add(rememberFor)
	registry.release(registry.acquire(clientID{detection: config.DetectionOn, key: "other"}, later), later)
	assert.Empty(t, registry.clients)
}

func TestLimitersOfACrowdedAddress(t *testing.T) {
	var registry Clients
	var limiters []*limiter
	for port := range uint16(maxSharing + 1) {
		limiters = append(limiters, limiterTo(&registry, hostAt("192.0.2.1", port)))
	}
	assert.Same(t, limiters[0].client, limiters[maxSharing-1].client)
	assert.NotSame(t, limiters[0].client, limiters[maxSharing].client)

	var group sync.WaitGroup
	for _, l := range limiters {
		group.Go(func() {
			police(l)
			l.Budget(time.Now(), congestion.Path{})
			l.close()
		})
	}
	group.Wait()
	for _, client := range registry.clients {
		assert.Zero(t, client.connections)
	}
}

func TestLimiterIsOffInThePaperPreset(t *testing.T) {
	var registry Clients
	var settings config.Config
	settings.Preset = config.Paper
	off := newLimiter(Environment{Now: time.Now, Clients: &registry}, settings, settings.Controller())
	off.setAddress(clientAddress(hostAt("192.0.2.1", 1)))
	police(off)
	assert.False(t, knowsPolicer(off))

	settings.RateLimit = config.DetectionOn
	on := newLimiter(Environment{Now: time.Now, Clients: &registry}, settings, settings.Controller())
	police(on)
	assert.True(t, knowsPolicer(on))
}

func TestAnEmptyKeyGoesBackToTheAddress(t *testing.T) {
	var registry Clients
	first, second := limiterTo(&registry, hostAt("192.0.2.1", 1)), limiterTo(&registry, hostAt("192.0.2.1", 2))
	police(first)
	second.setKey("other")
	assert.False(t, knowsPolicer(second))
	second.setKey("")
	assert.True(t, knowsPolicer(second))
}
