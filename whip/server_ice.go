package whip

import (
	"context"
	"crypto/rand"
	"io"
	"net/http"
	"path"
	"sync"

	"github.com/pion/webrtc/v4"
)

// maxCandidates bounds what a client may add to one ICE session. RFC 8445 checks 100 pairs at most.
const maxCandidates = 100

// ICEResource is a [Resource] that takes trickle ICE and ICE restarts. A PATCH of any other gets a 405.
type ICEResource interface {
	Resource
	// ICEPeer returns the PeerConnection that answered the offer.
	ICEPeer() *webrtc.PeerConnection
}

// iceSession is the state of a session's PATCH requests (RFC 9725, section 4.3).
type iceSession struct {
	mu   sync.Mutex
	peer *webrtc.PeerConnection
	// etag changes with each restart, so that a late PATCH cannot add candidates to the wrong ICE session.
	etag  string
	added int
}

// start returns the first ETag.
func (i *iceSession) start(peer *webrtc.PeerConnection) string {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.peer, i.etag = peer, newETag()
	return i.etag
}

func newETag() string { return `"` + rand.Text() + `"` }

func (s *Server) patch(w http.ResponseWriter, r *http.Request) error {
	session, err := s.find(path.Base(r.URL.Path))
	if err != nil {
		return err
	}
	i := &session.ice
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.peer == nil || i.peer.RemoteDescription() == nil {
		w.Header().Set("Allow", "OPTIONS, GET, HEAD, DELETE")
		return refuse(http.StatusMethodNotAllowed, "this session has no trickle ICE and no ICE restart")
	}
	body, err := readBody(w, r, "fragment", fragmentType)
	if err != nil {
		return err
	}
	switch r.Header.Get("If-Match") {
	case i.etag, "*", `"*"`:
	case "":
		return refuse(http.StatusPreconditionRequired, "a PATCH needs an If-Match header")
	default:
		return refuse(http.StatusPreconditionFailed, "the ETag is not that of the current ICE session")
	}
	f, offer := readFragment(body), i.peer.RemoteDescription().SDP
	restarts := f.ufrag != "" && f.ufrag != readFragment(offer).ufrag
	switch {
	case len(f.candidates) > maxCandidates || !restarts && i.added+len(f.candidates) > maxCandidates:
		return refuse(http.StatusUnprocessableEntity, "a session may have %d ICE candidates at most", maxCandidates)
	case restarts && f.pwd == "", f.ufrag == "" && len(f.candidates) == 0 && !f.ended:
		return refuse(http.StatusBadRequest, "the body has neither ICE credentials nor candidates")
	case restarts:
		return i.restart(r.Context(), w, f.applyTo(offer))
	}
	i.added += len(f.candidates)
	for _, candidate := range f.candidates {
		// The RFC has a candidate that cannot be used discarded in silence.
		_ = i.peer.AddICECandidate(webrtc.ICECandidateInit{Candidate: candidate})
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (i *iceSession) restart(ctx context.Context, w http.ResponseWriter, offer string) error {
	ctx, cancel := context.WithTimeout(ctx, defaultTimeout)
	defer cancel()
	answer, err := Answer(ctx, i.peer, offer)
	if err != nil {
		return err
	}
	i.etag, i.added = newETag(), 0
	w.Header().Set("Content-Type", fragmentType)
	w.Header().Set("ETag", i.etag)
	_, _ = io.WriteString(w, readFragment(answer).String()) // A client that misses it restarts again.
	return nil
}
