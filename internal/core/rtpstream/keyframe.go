package rtpstream

import (
	"time"
)

// askAgainAfter is longer than a forwarded stream's source takes to answer a request for a key frame.
const askAgainAfter = 500 * time.Millisecond

// keyframeState follows the key frames that the application writes.
type keyframeState struct {
	// writtenAt is zero until a key frame is recognised, which with encrypted payloads is never.
	writtenAt time.Time
	// wanted is set from a request until the next key frame.
	wanted bool
	// awaited is set while frames are dropped because they refer to frames that were dropped.
	awaited bool
	askedAt time.Time
	// pendingPLI is set until a forwarding application has been asked for a key frame.
	pendingPLI bool
	// lastFIR is the sequence number of the last FIR plus one, or zero before the first.
	lastFIR int
}

// RecognisesKeyframes reports whether the stream's codec is one whose key frames Brisk can find.
func (s *Stream) RecognisesKeyframes() bool { return s.bound.Format.StartsKeyframe != nil }

// WantKeyframe records a request for a key frame, unless one was written after the given time.
func (s *Stream) WantKeyframe(unlessSince time.Time) {
	s.keyframe.wanted = s.keyframe.wanted || !s.Audio && !s.keyframe.writtenAt.After(unlessSince)
}

// WantsKeyframe reports whether a request for a key frame is unanswered.
func (s *Stream) WantsKeyframe() bool { return s.keyframe.wanted }

// AcceptFIR records a FIR, and reports whether it is new. A repeat has the same sequence number (RFC 5104), and as in
// libwebrtc gets no further key frame.
func (s *Stream) AcceptFIR(seq uint8) bool {
	isNew := s.keyframe.lastFIR != int(seq)+1
	s.keyframe.lastFIR = int(seq) + 1
	return isNew
}

// needKeyframe is a request of Brisk's own. A forwarding application reads the receiver's requests for itself.
func (s *Stream) needKeyframe(now time.Time) {
	s.WantKeyframe(now)
	s.keyframe.askedAt = now
	s.keyframe.pendingPLI = s.keyframe.pendingPLI || s.Mode == Forwarded && !s.Audio
}

// TakePLI reports, once, that the source of a forwarded stream should be asked for a key frame.
func (s *Stream) TakePLI() bool {
	pending := s.keyframe.pendingPLI
	s.keyframe.pendingPLI = false
	return pending
}

// inspectForKeyframe looks at each packet of a frame, since some codecs put other units before the picture.
// It reports whether a key frame should be asked for.
func (s *Stream) inspectForKeyframe(now time.Time, p *Packet) bool {
	frame, key := &s.writing, &s.keyframe
	switch startsKeyframe := p.codec.Format.StartsKeyframe; {
	case frame.key:
	case startsKeyframe == nil: // Its key frames cannot be recognised, so none is waited for.
		key.writtenAt, key.awaited = time.Time{}, false
	case startsKeyframe(p.wire.Payload()):
		*key = keyframeState{lastFIR: key.lastFIR, writtenAt: now, askedAt: now}
		frame.key, frame.dropped, p.startsKeyframe = true, false, true
		s.Stats.Keyframes++
	default:
		joinedBetweenKeyframes := key.askedAt.IsZero() && s.Mode == Forwarded
		return joinedBetweenKeyframes || key.awaited && s.queue.Len() == 0 && now.Sub(key.askedAt) >= askAgainAfter
	}
	return false
}
