package publish

import (
	"slices"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/internal/emulate"
)

// connectWithin allows for a handshake that loses several flights.
const connectWithin = 15 * time.Second

// connection is one receiver: the WHIP server, or a viewer. It is a whip.Resource.
type connection struct {
	*brisk.Connection
	name string
	// video is nil for a viewer, whom the broadcast feeds, and audio is nil without sound.
	video *brisk.Video
	audio *webrtc.TrackLocalStaticSample

	connected, done chan struct{}
	end             func()
	audience        *audience

	// These are the audience's.
	joinedAt, readAt time.Time
	last             counts
}

// newConnection returns a connection that has no tracks yet.
func (s *sender) newConnection(name string, ice webrtc.Configuration) (*connection, error) {
	settings := s.network.Settings()
	if s.Link != nil {
		emulated, err := emulate.New(*s.Link)
		if err != nil {
			return nil, err
		}
		settings.SetNet(emulated)
	}
	conn, err := brisk.NewPeerConnection(ice, s.Brisk.AsOption(), brisk.WithSettings(func(into *webrtc.SettingEngine) { *into = settings }))
	if err != nil {
		return nil, err
	}
	c := &connection{Connection: conn, name: name, audience: s.audience, connected: make(chan struct{}), done: make(chan struct{})}
	c.end = sync.OnceFunc(func() { close(c.done) })
	connect := sync.OnceFunc(func() { close(c.connected) })
	// Disconnected is ten seconds of silence. A new session is then quicker than waiting for ICE to fail.
	over := []webrtc.PeerConnectionState{webrtc.PeerConnectionStateDisconnected, webrtc.PeerConnectionStateFailed, webrtc.PeerConnectionStateClosed}
	conn.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		if state == webrtc.PeerConnectionStateConnected {
			connect()
		} else if slices.Contains(over, state) {
			c.end()
		}
	})
	return c, nil
}

// join waits for media to flow, and then adds the connection to the audience. It says whether it did.
func (c *connection) join(cancelled <-chan struct{}) bool {
	select {
	case <-c.connected:
		return c.audience.add(c)
	case <-c.done:
	case <-cancelled:
	case <-time.After(connectWithin):
	}
	c.end()
	return false
}

// Done is closed when the connection is over. It must still be closed.
func (c *connection) Done() <-chan struct{} { return c.done }

// Close may be called twice.
func (c *connection) Close() error {
	c.end()
	c.audience.remove(c)
	return c.Connection.Close()
}

func (c *connection) over() bool {
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}
