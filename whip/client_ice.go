package whip

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/pion/webrtc/v4"
)

// trickleEvery is how often new candidates are looked for. Pion has one callback for them, which is the application's.
const trickleEvery = 50 * time.Millisecond

// trickle sends the candidates that the offer lacked. If the server refuses them, ICE may still connect: the server
// learns this side's addresses from its checks.
func (s *Session) trickle(ctx context.Context, pc *webrtc.PeerConnection, sent []string) {
	ticker := time.NewTicker(trickleEvery)
	defer ticker.Stop()
	for pc.ConnectionState() != webrtc.PeerConnectionStateClosed {
		ended := pc.ICEGatheringState() == webrtc.ICEGatheringStateComplete
		f := readFragment(localSDP(pc))
		f.candidates = slices.DeleteFunc(f.candidates, func(c string) bool { return slices.Contains(sent, c) })
		f.ended, sent = ended, append(sent, f.candidates...)
		if len(f.candidates) > 0 || ended {
			s.patching.Lock()
			_, err := s.client.follow(ctx, http.MethodPatch, s.resource, message{fragmentType, f.String(), s.etag})
			s.patching.Unlock()
			if err != nil || ended {
				return
			}
		}
		select {
		case <-s.closed:
			return
		case <-ticker.C:
		}
	}
}

// CanRestartICE reports whether the server may support [Session.RestartICE]. One that does must send an ETag.
func (s *Session) CanRestartICE() bool { return s.restartable }

// RestartICE finds a new path for the session's PeerConnection, as after a change of network (RFC 9725, section
// 4.3.3). It returns before ICE has connected. The old path is given up in any case, so after an error that is not
// [Temporary], make a new session.
func (s *Session) RestartICE(ctx context.Context, pc *webrtc.PeerConnection) error {
	if !s.restartable {
		return errors.New("the server does not support ICE restart")
	}
	s.patching.Lock()
	defer s.patching.Unlock()
	if err := makeOffer(pc, &webrtc.OfferOptions{ICERestart: true}); err != nil {
		return err
	}
	offer, err := gathered(ctx, pc)
	if err != nil {
		return err
	}
	reply, err := s.client.follow(ctx, http.MethodPatch, s.resource,
		message{fragmentType, readFragment(offer).String(), "*"})
	if err != nil {
		return err
	}
	remote := readFragment(reply.body)
	if remote.ufrag == "" || remote.pwd == "" {
		return fmt.Errorf("%s did not restart ICE: its reply has no new credentials", display(reply.from))
	}
	s.etag = reply.header.Get("ETag")
	_, err = applyAnswer(pc, remote.applyTo(s.Answer))
	return err
}
