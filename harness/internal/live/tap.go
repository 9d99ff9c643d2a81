package live

import (
	"encoding/binary"
	"time"

	"github.com/pion/rtp"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/harness/link"
)

// tap records what a sender offers to the link, from the headers that SRTP leaves readable.
type tap struct {
	packets []tapped
	// first is when the first RTP packet was sent, if flowing is set.
	first   time.Duration
	flowing bool
}

// tapped is what the link can tell of a packet, even an encrypted one.
type tapped struct {
	score.Packet
	rtp.Header
	// payload is the length after the RTP header and its extensions.
	payload int
	// askedAt is when a video packet or its last resend was sent, and missing says that no copy of it has got through.
	askedAt time.Duration
	missing bool
}

func (t *tap) add(packet link.Packet, sentAt time.Duration, fate link.Fate) {
	entry := tapped{Packet: score.Packet{SentAt: sentAt, Size: packet.Size(), Fate: fate}}
	size, err := entry.Unmarshal(packet.Data)
	entry.payload, entry.Control = len(packet.Data)-size, err != nil || classify(packet.Data) != rtpDatagram
	entry.Extensions = nil // They would keep the packet's data in memory.
	if !entry.Control && !t.flowing {
		t.first, t.flowing = sentAt, true
	}
	t.packets = append(t.packets, entry)
}

// last returns when the latest packet was sent.
func (t *tap) last() time.Duration {
	if len(t.packets) == 0 {
		return 0
	}
	return t.packets[len(t.packets)-1].SentAt
}

// frames returns the RTP timestamp of each video frame that was sent to its end, once, in the order of sending.
func (t *tap) frames(streams map[uint32]congestion.Kind) []uint32 {
	var timestamps []uint32
	seen := map[uint32]bool{}
	for _, entry := range t.packets {
		if !entry.Control && entry.Marker && streams[entry.SSRC] == congestion.Video && !seen[entry.Timestamp] {
			seen[entry.Timestamp] = true
			timestamps = append(timestamps, entry.Timestamp)
		}
	}
	return timestamps
}

// datagram is one of the kinds of packet that share a WebRTC port.
type datagram uint8

const (
	handshakeDatagram datagram = iota // STUN or DTLS
	rtpDatagram
	rtcpDatagram
)

// rtpHeaderSize is the fixed part of an RTP header, which SRTP leaves readable.
const rtpHeaderSize = 12

// classify goes by the first byte as RFC 7983 has it, and by the second as RFC 5761 has it.
func classify(data []byte) datagram {
	switch {
	case len(data) < rtpHeaderSize || data[0] < 128 || data[0] > 191:
		return handshakeDatagram
	case data[1] >= 192 && data[1] <= 223:
		return rtcpDatagram
	}
	return rtpDatagram
}

// packetID names an RTP packet on the wire.
type packetID struct {
	ssrc uint32
	seq  uint16
}

func idOf(rtpPacket []byte) packetID {
	return packetID{ssrc: binary.BigEndian.Uint32(rtpPacket[8:]), seq: binary.BigEndian.Uint16(rtpPacket[2:])}
}
