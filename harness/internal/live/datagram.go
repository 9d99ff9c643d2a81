package live

import "encoding/binary"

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
