package shell

import (
	"errors"
	"net"
	"strconv"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"
)

// Query asks a PeerConnection's interceptors for its Connection. It goes down the chain as RTCP, which is
// the only way in: ids are made from the clock, and two connections can have the same.
type Query struct {
	rtcp.ReceiverReport
	Answer *Connection
}

// Attach returns the Connection of a PeerConnection.
func Attach(pc *webrtc.PeerConnection) (*Connection, error) {
	if pc == nil || pc.ConnectionState() == webrtc.PeerConnectionStateClosed {
		return nil, errors.New("the PeerConnection is nil or closed")
	}
	var query Query
	_ = pc.WriteRTCP([]rtcp.Packet{&query}) // Only a query that nobody answers gets far enough to fail.
	c := query.Answer
	if c == nil {
		return nil, errors.New("the PeerConnection has no Brisk: give webrtc.WithInterceptorRegistry the registry that brisk.Register was given")
	}
	if lacksTap(pc) {
		return nil, errNoTap
	}
	c.peer.Store(pc)
	c.learnNames()
	return c, nil
}

// learnNames finds each stream's media section and simulcast layer, which Pion does not tell an interceptor.
func (c *Connection) learnNames() {
	pc := c.peer.Load()
	if pc == nil {
		return
	}
	for _, transceiver := range pc.GetTransceivers() {
		sender := transceiver.Sender()
		if sender == nil {
			continue
		}
		encodings, mid := sender.GetParameters().Encodings, transceiver.Mid()
		c.mu.Lock()
		for _, encoding := range encodings {
			if stream := c.engine.Stream(uint32(encoding.SSRC)); stream != nil {
				stream.SetNames(mid, encoding.RID)
			}
		}
		c.mu.Unlock()
	}
}

// pathCheckInterval is short beside the seconds that ICE takes to find another path.
const pathCheckInterval = 200 * time.Millisecond

// pathWatch looks at the selected ICE pair while the pump is awake anyway.
// Pion's callback would be quicker, but there is only one, and it is the application's.
type pathWatch struct {
	checkedAt time.Time
	path      string
}

func (w *pathWatch) check(now time.Time, c *Connection) {
	pc := c.peer.Load()
	if pc == nil || now.Sub(w.checkedAt) < pathCheckInterval {
		return
	}
	w.checkedAt = now
	pair, err := pc.SCTP().Transport().ICETransport().GetSelectedCandidatePair()
	if err != nil || pair == nil {
		return
	}
	before := w.path
	if w.path = addressOf(pair.Local) + " " + addressOf(pair.Remote); w.path == before {
		return
	}
	if before != "" {
		c.config.Logger.Info("brisk: the ICE path has changed, so the estimate starts afresh", "from", before, "to", w.path)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if before != "" && !c.closed {
		key := c.limiter.id.key
		c.limiter.close()
		c.limiter = newLimiter(&knownClients, c.config)
		c.limiter.setKey(key)
		c.engine.ChangePath(c.limiter)
	}
	c.limiter.setRemote(pair.Remote)
}

func addressOf(candidate *webrtc.ICECandidate) string {
	return candidate.Protocol.String() + "/" + net.JoinHostPort(candidate.Address, strconv.Itoa(int(candidate.Port)))
}
