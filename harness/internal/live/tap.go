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

type tapped struct {
	score.Seen
	ssrc    uint32
	control bool
}

func (t *tap) add(packet link.Packet, sentAt time.Duration, fate link.Fate) {
	entry := tapped{Seen: score.Seen{SentAt: sentAt, Size: packet.Size(), Fate: fate}, control: true}
	var header rtp.Header
	if size, err := header.Unmarshal(packet.Data); err == nil && classify(packet.Data) == rtpDatagram {
		entry.control, entry.ssrc = false, header.SSRC
		entry.Seq, entry.Timestamp = header.SequenceNumber, header.Timestamp
		entry.Marker, entry.Padded = header.Marker, header.Padding
		entry.Payload = congestion.Bytes(len(packet.Data) - size)
		if !t.flowing {
			t.first, t.flowing = sentAt, true
		}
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
func (t *tap) frames(streams map[uint32]score.Stream) []uint32 {
	var timestamps []uint32
	seen := map[uint32]bool{}
	for _, entry := range t.packets {
		if entry.Marker && streams[entry.ssrc] == score.MediaStream && !seen[entry.Timestamp] {
			seen[entry.Timestamp] = true
			timestamps = append(timestamps, entry.Timestamp)
		}
	}
	return timestamps
}

// label is a sender's own statement of why it sent a packet.
type label struct {
	packetID
	kind congestion.Kind
	// carries is set for a video packet and for each copy of it, and mediaSeq is that packet's number.
	carries  bool
	mediaSeq uint16
}

// log returns the packets for the scorer. Their kinds are inferred from the wire, except where the sender has given
// labels, in the order it sent them: from outside, a replica of a packet that was not lost would pass for padding,
// and so cost nothing.
func (t *tap) log(streams map[uint32]score.Stream, rtt time.Duration, labels []label) []score.Packet {
	said := map[packetID][]label{} // a list, since sequence numbers wrap
	for _, l := range labels {
		said[l.packetID] = append(said[l.packetID], l)
	}
	wire := score.Wire{RTT: rtt}
	packets := make([]score.Packet, len(t.packets))
	for i, entry := range t.packets {
		if entry.control {
			packets[i] = score.Packet{SentAt: entry.SentAt, Size: entry.Size, Fate: entry.Fate, Control: true}
			continue
		}
		entry.Stream = streams[entry.ssrc]
		packets[i] = wire.Infer(entry.Seen)
		if id := (packetID{entry.ssrc, entry.Seq}); len(said[id]) > 0 {
			l := said[id][0]
			said[id] = said[id][1:]
			packets[i].Kind, packets[i].Seq, packets[i].Copy = l.kind, l.mediaSeq, l.carries && l.kind == congestion.Pad
		}
	}
	return packets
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
