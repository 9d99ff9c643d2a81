package conn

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
		return nil, errors.New("the PeerConnection has no Brisk: " +
			"give webrtc.WithInterceptorRegistry the registry that brisk.Register was given")
	}
	if lacksTap(pc) {
		return nil, errNoTap
	}
	c.peer.Store(pc)
	c.readNegotiation()
	return c, nil
}

// readNegotiation finds what Pion does not give to an interceptor: each stream's media section and simulcast layer,
// and the codecs and limits in the peer's SDP.
func (c *Connection) readNegotiation() {
	pc := c.peer.Load()
	if pc == nil {
		return
	}
	terms := readRemoteTerms(pc.CurrentRemoteDescription())
	for _, transceiver := range pc.GetTransceivers() {
		sender := transceiver.Sender()
		if sender == nil {
			continue
		}
		encodings, mid := sender.GetParameters().Encodings, transceiver.Mid()
		section, negotiated := terms.sections[mid]
		c.mu.Lock()
		for i, encoding := range encodings {
			if stream := c.engine.Stream(uint32(encoding.SSRC)); stream != nil {
				stream.SetNames(mid, encoding.RID)
				stream.SetCodecs(section.codecs)
				stream.PeerCap, stream.Refused = section.limit, negotiated && section.refuses(encoding.RID, i == 0)
			}
		}
		c.mu.Unlock()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.engine.SetPeerCap(terms.total)
}

// pathCheckInterval is short beside the seconds that ICE takes to find another path.
const pathCheckInterval = 200 * time.Millisecond

// pathWatch looks at the selected ICE pair and the peer's SDP while the pump is awake anyway.
// Pion's callback would be quicker, but there is only one, and it is the application's.
type pathWatch struct {
	checkedAt time.Time
	path      string
	remote    *webrtc.SessionDescription
}

func (w *pathWatch) check(c *Connection) {
	pc, now := c.peer.Load(), c.env.Now()
	if pc == nil || now.Sub(w.checkedAt) < pathCheckInterval {
		return
	}
	w.checkedAt = now
	if remote := pc.CurrentRemoteDescription(); remote != w.remote {
		w.remote = remote
		c.readNegotiation()
	}
	pair, err := pc.SCTP().Transport().ICETransport().GetSelectedCandidatePair()
	if err != nil || pair == nil {
		return
	}
	before := w.path
	w.path = addressOf(pair.Local) + " " + addressOf(pair.Remote)
	if w.path == before {
		return
	}
	if before != "" {
		c.config.Logger.Info("brisk: the ICE path has changed, so the estimate starts afresh", "from", before, "to",
			w.path)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if before != "" && !c.closed {
		key := c.limiter.id.key
		c.limiter.close()
		controller := c.config.Controller()
		if controller == nil { // The application's function gave one at first. That will have to do.
			controller = c.limiter.inner
		}
		c.limiter = newLimiter(c.env, c.config, controller)
		c.limiter.setKey(key)
		c.engine.ChangePath(c.env.Now(), c.limiter)
	}
	c.limiter.setAddress(clientAddress(pair.Remote))
}

// clientAddress names the device behind the far end of an ICE pair. A TURN server's address is that of all its clients.
func clientAddress(remote *webrtc.ICECandidate) string {
	if remote.Typ == webrtc.ICECandidateTypeRelay {
		return net.JoinHostPort(remote.Address, strconv.Itoa(int(remote.Port)))
	}
	return remote.Address
}

func addressOf(candidate *webrtc.ICECandidate) string {
	return candidate.Protocol.String() + "/" + net.JoinHostPort(candidate.Address, strconv.Itoa(int(candidate.Port)))
}
