package receive

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/pion/rtp"
)

// rtxRule says what becomes of a retransmission once it has been acked. The zero value uses it at once.
type rtxRule uint8

const (
	// rtxAfterNextMedia holds it until the next media packet, and hides it from the NACK list.
	rtxAfterNextMedia rtxRule = iota + 1
	// rtxIfNACKed discards it unless a NACK has asked for it.
	rtxIfNACKed
	// rtxIfListed discards it unless it is on the NACK list. One that is newer than the last
	// media packet counts as received all the same, and so never gets on the list.
	rtxIfListed
)

// maxHeldRTX is how many retransmissions Pion keeps until the next media packet. It drops any more.
const maxHeldRTX = 50

// unwrapRTX returns the original in a retransmission (RFC 4588), or false for mere padding.
func unwrapRTX(packet *rtp.Packet) (seq uint16, payload []byte, ok bool) {
	if len(packet.Payload) < 2 {
		return packet.SequenceNumber, nil, false
	}
	return binary.BigEndian.Uint16(packet.Payload), packet.Payload[2:], true
}

func (s *stream) handleRTX(now time.Time, packet *rtp.Packet) {
	seq, payload, ok := unwrapRTX(packet)
	// With no payload it is the resend of a padding packet, if that is missing. Otherwise it is padding
	// with a made-up sequence number, which must not take the place of a packet still to come.
	if !ok || len(payload) == 0 && !s.nacks.lists(s.unwrap(seq)) {
		return
	}
	original := rtp.Packet{
		Header: rtp.Header{
			SequenceNumber: seq, Timestamp: packet.Timestamp, Marker: packet.Marker, PayloadType: packet.PayloadType,
		},
		Payload: payload,
	}
	switch rule, unwrapped := s.habits.rtx, s.unwrap(seq); {
	case rule == rtxAfterNextMedia:
		if len(s.heldRTX) < maxHeldRTX {
			original.Payload = bytes.Clone(payload)
			s.heldRTX = append(s.heldRTX, original)
		}
	case rule == rtxIfNACKed && !s.nacks.hasAsked(unwrapped):
	case rule == rtxIfListed && !s.nacks.lists(unwrapped):
		if unwrapped > s.newest && len(s.discardedRTX) < maxMissing {
			s.discardedRTX = append(s.discardedRTX, unwrapped)
		}
	default:
		s.accept(now, unwrapped, &original, RTX)
	}
}

func (s *stream) releaseRTX(now time.Time) {
	for i := range s.heldRTX {
		s.accept(now, s.unwrap(s.heldRTX[i].SequenceNumber), &s.heldRTX[i], RTX)
	}
	s.heldRTX = s.heldRTX[:0]
}

func (s *stream) handleFEC(now time.Time, payload []byte) {
	if len(payload) == 0 {
		return
	}
	rebuilt, err := s.parity.AddParity(payload)
	if err != nil {
		s.stats.Malformed++
	}
	s.acceptRebuilt(now, rebuilt)
}

func (s *stream) acceptRebuilt(now time.Time, rebuilt [][]byte) {
	for _, raw := range rebuilt {
		var packet rtp.Packet
		if packet.Unmarshal(raw) != nil {
			s.stats.Malformed++
			continue
		}
		s.accept(now, s.unwrap(packet.SequenceNumber), &packet, FEC)
	}
}
