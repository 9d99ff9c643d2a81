package peer

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"
)

// connectWithin frees the place of a client that took an answer and never came. It allows for a
// handshake that loses several flights on a bad link.
const connectWithin = 30 * time.Second

// Conn is a PeerConnection that says when it is over, which makes it a whip.Resource.
// It uses the connection's OnConnectionStateChange handler.
type Conn struct {
	*webrtc.PeerConnection

	deadline  *time.Timer
	connected chan struct{}
	life      context.Context
	end       context.CancelFunc
}

// New returns a connection that ends if it fails, is closed by either side, or never connects.
func New(api *webrtc.API) (*Conn, error) {
	pc, err := api.NewPeerConnection(webrtc.Configuration{})
	if err != nil {
		return nil, fmt.Errorf("cannot make a PeerConnection: %w", err)
	}
	return Watch(pc), nil
}

// Watch does the same for a PeerConnection that has yet to be negotiated.
func Watch(pc *webrtc.PeerConnection) *Conn {
	c := &Conn{PeerConnection: pc, connected: make(chan struct{})}
	c.life, c.end = context.WithCancel(context.Background())
	connect := sync.OnceFunc(func() { close(c.connected) })
	c.deadline = time.AfterFunc(connectWithin, c.end)
	pc.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		switch state {
		case webrtc.PeerConnectionStateConnected:
			c.deadline.Stop()
			connect()
		case webrtc.PeerConnectionStateFailed, webrtc.PeerConnectionStateClosed:
			c.end()
		default:
		}
	})
	return c
}

// ICEPeer makes the connection a whip.ICEResource.
func (c *Conn) ICEPeer() *webrtc.PeerConnection { return c.PeerConnection }

// Connected is closed once media can flow.
func (c *Conn) Connected() <-chan struct{} { return c.connected }

// Done is closed when the connection is over. It must still be closed.
func (c *Conn) Done() <-chan struct{} { return c.life.Done() }

// Context ends when Done is closed.
func (c *Conn) Context() context.Context { return c.life }

// Over says whether Done is closed.
func (c *Conn) Over() bool { return c.life.Err() != nil }

// Silent says whether nothing has come from the peer for some seconds. The connection may yet recover.
func (c *Conn) Silent() bool { return c.ConnectionState() == webrtc.PeerConnectionStateDisconnected }

// End closes Done, so that the owner closes the connection. Unlike Close, it is safe inside Pion's callbacks.
func (c *Conn) End() { c.end() }

// Close ends the connection. It may be called twice.
func (c *Conn) Close() error {
	c.deadline.Stop()
	c.end()
	return c.PeerConnection.Close()
}

// RTT returns the round trip of the latest ICE check, or zero if there has been none.
func (c *Conn) RTT() time.Duration {
	pair, _ := c.SCTP().Transport().ICETransport().GetSelectedCandidatePairStats()
	return time.Duration(pair.CurrentRoundTripTime * float64(time.Second))
}
