package whip

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/internal/sdptext"
)

// udpHeadStart is how long ICE tries only UDP, which is ten rounds of checks.
const udpHeadStart = 2 * time.Second

// Publish negotiates a PeerConnection whose tracks have been added: it gathers candidates, posts
// the offer and applies the answer. It returns before ICE has connected. With receive-only
// transceivers and a WHEP endpoint, it watches instead.
//
// The caller must close both the session and the PeerConnection. If the offer did not get
// through, Publish may be called again with the same PeerConnection.
func (c Client) Publish(ctx context.Context, endpoint string, pc *webrtc.PeerConnection) (*Session, error) {
	if len(pc.GetTransceivers()) == 0 {
		return nil, errors.New("the PeerConnection has no tracks: add them before publishing")
	}
	if err := makeOffer(pc, nil); err != nil {
		return nil, err
	}
	offer, err := localSDP(pc), error(nil)
	if !c.Trickle {
		offer, err = gathered(ctx, pc)
	}
	if err != nil {
		return nil, err
	}
	session, err := c.Offer(ctx, endpoint, offer)
	if err != nil {
		return nil, err
	}
	session.SoundDeclined, err = applyAnswer(pc, session.Answer)
	if err != nil {
		session.abandon(ctx)
		return nil, err
	}
	if c.Trickle {
		go session.trickle(context.WithoutCancel(ctx), pc, readFragment(offer).candidates)
	}
	return session, nil
}

// Answer applies an offer to a PeerConnection, and returns the answer once it has all its candidates.
// It is the usual last step of [Server.Accept].
func Answer(ctx context.Context, pc *webrtc.PeerConnection, offer string) (string, error) {
	if err := pc.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: offer}); err != nil {
		return "", refuse(http.StatusBadRequest, "the offer is not usable: %v", err)
	}
	answer, err := pc.CreateAnswer(nil)
	if err == nil {
		err = pc.SetLocalDescription(answer)
	}
	if errors.Is(err, webrtc.ErrUnsupportedCodec) || errors.Is(err, webrtc.ErrSenderWithNoCodecs) {
		return "", refuse(http.StatusUnprocessableEntity, "no common codec")
	} else if err != nil {
		return "", fmt.Errorf("cannot make an answer: %w", err)
	}
	return gathered(ctx, pc)
}

// makeOffer keeps an offer that has yet to be answered.
func makeOffer(pc *webrtc.PeerConnection, options *webrtc.OfferOptions) error {
	if pc.SignalingState() == webrtc.SignalingStateHaveLocalOffer {
		return nil
	}
	offer, err := pc.CreateOffer(options)
	if err == nil {
		err = pc.SetLocalDescription(offer)
	}
	if err != nil {
		return fmt.Errorf("cannot make an offer: %w", err)
	}
	return nil
}

func gathered(ctx context.Context, pc *webrtc.PeerConnection) (string, error) {
	select {
	case <-webrtc.GatheringCompletePromise(pc):
	case <-ctx.Done():
		return "", fmt.Errorf("gathering ICE candidates: %w", ctx.Err())
	}
	return localSDP(pc), nil
}

func localSDP(pc *webrtc.PeerConnection) string {
	return sdptext.WildcardCCFB(pc.LocalDescription().SDP)
}

// applyAnswer stops the sound that the server does not take. It fails if that leaves nothing, or if video is not taken.
func applyAnswer(pc *webrtc.PeerConnection, answer string) (soundDeclined bool, err error) {
	var parsed sdp.SessionDescription
	if err := parsed.UnmarshalString(answer); err != nil {
		return false, errors.New("the server's answer is not valid SDP") // Pion's error would quote it.
	}
	for _, transceiver := range pc.GetTransceivers() {
		i := slices.IndexFunc(parsed.MediaDescriptions, func(media *sdp.MediaDescription) bool {
			mid, _ := media.Attribute(sdp.AttrKeyMID)
			return mid == transceiver.Mid()
		})
		if i >= 0 && !declines(parsed.MediaDescriptions[i], transceiver.Sender()) {
			continue
		}
		if transceiver.Kind() == webrtc.RTPCodecTypeVideo || len(pc.GetTransceivers()) == 1 {
			return false, fmt.Errorf("no common codec: the server turned down the %v track", transceiver.Kind())
		}
		soundDeclined = true
		if sender := transceiver.Sender(); sender != nil {
			_ = sender.Stop() // It has not started, so nothing can fail.
		}
	}
	answer, later := withoutTCP(answer)
	err = pc.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: answer})
	if errors.Is(err, webrtc.ErrUnsupportedCodec) {
		return false, errors.New("no common codec: the server's answer lacks the one being sent")
	} else if err != nil {
		return false, fmt.Errorf("the server's answer is not usable: %w", err)
	}
	for _, candidate := range later {
		time.AfterFunc(udpHeadStart, func() {
			if pc.ICEConnectionState() == webrtc.ICEConnectionStateChecking {
				_ = pc.AddICECandidate(webrtc.ICECandidateInit{Candidate: candidate}) // The others may yet work.
			}
		})
	}
	return soundDeclined, nil
}

// declines says whether a section of an answer turns its track down. The sender is nil for a track that is received.
func declines(media *sdp.MediaDescription, sender *webrtc.RTPSender) bool {
	has := func(key, text string) bool {
		return slices.ContainsFunc(media.Attributes, func(a sdp.Attribute) bool {
			return a.Key == key && strings.Contains(strings.ToLower(a.Value), text)
		})
	}
	if media.MediaName.Port.Value == 0 && !has("bundle-only", "") {
		return true
	}
	if sender == nil {
		return false
	}
	track, _ := sender.Track().(interface {
		Codec() webrtc.RTPCodecCapability
	})
	opus := track != nil && strings.EqualFold(track.Codec().MimeType, webrtc.MimeTypeOpus)
	return opus && !has("rtpmap", "opus/") || has(sdp.AttrKeyInactive, "") || has(sdp.AttrKeySendOnly, "")
}

var tcpCandidate = regexp.MustCompile(`(?im)^a=(candidate:\S+ \d+ tcp [^\r\n]*)\r?\n`)

// withoutTCP takes the TCP candidates out of an answer that has others. Pion keeps to the first path that works, and
// one lost UDP check would put the whole call on TCP.
func withoutTCP(answer string) (rest string, candidates []string) {
	rest = tcpCandidate.ReplaceAllString(answer, "")
	if !strings.Contains(rest, "a=candidate:") {
		return answer, nil
	}
	for _, match := range tcpCandidate.FindAllStringSubmatch(answer, maxCandidates) {
		candidates = append(candidates, match[1])
	}
	return rest, candidates
}
