package flexfec

import (
	"crypto/subtle"
	"encoding/binary"
	"slices"

	"github.com/brisk-rtc/brisk/internal/core/rtpwire"
)

// Encoder makes parity for any choice of a stream's recent packets.
// Once its window has filled it allocates nothing.
type Encoder struct {
	ssrc uint32
	sent window
}

// NewEncoder returns an encoder for the media stream with the given SSRC.
func NewEncoder(ssrc uint32, mutable Mutable) *Encoder {
	return &Encoder{ssrc: ssrc, sent: window{mutable: mutable}}
}

// Add takes a copy of an RTP packet, exactly as it left. It reports whether parity can cover it.
func (e *Encoder) Add(packet []byte) bool { return e.sent.add(packet) }

// AppendParity appends the payload of a parity packet, which protects packet base+i for each bit i
// of mask. It leaves out those that the encoder does not hold or that lie beyond [Span], and
// appends nothing if that is all of them.
func (e *Encoder) AppendParity(dst []byte, base uint16, mask uint64) []byte {
	first := e.sent.unwrap(base)
	var held uint64
	longest := 0
	for i := range (cover{mask & (1<<Span - 1)}).offsets() {
		if packet := e.sent.get(first + i); packet != nil {
			held |= 1 << i
			longest = max(longest, len(packet)-rtpHeader)
		}
	}
	if held == 0 {
		return dst
	}
	start := len(dst)
	dst = appendHeader(dst, e.ssrc, base, held)
	end := len(dst)
	dst = slices.Grow(dst, longest)[:end+longest]
	clear(dst[end:])
	for i := range (cover{held}).offsets() {
		mix(dst[start:], dst[end:], e.sent.get(first+i))
	}
	dst[start] &^= 0xc0 // where the RTP version was XORed, two flags that must be off
	return dst
}

// windowSize is how many media packets are kept: as many as libwebrtc's decoder keeps, rounded up.
const windowSize = 256

// window holds the latest media packets of a stream, as parity sees them.
type window struct {
	mutable Mutable
	slots   [windowSize]slot
	// latest is the packet added last, in a numbering that does not wrap.
	latest int64
}

type slot struct {
	seq  int64
	data []byte
}

func (w *window) unwrap(seq uint16) int64 { return rtpwire.Unwrap(seq, w.latest) }

func (w *window) slot(seq int64) *slot { return &w.slots[uint64(seq)%windowSize] }

// get returns a packet, or nil if it is not here.
func (w *window) get(seq int64) []byte {
	if s := w.slot(seq); s.seq == seq && len(s.data) > 0 {
		return s.data
	}
	return nil
}

// add copies a packet in, unless parity cannot cover it.
func (w *window) add(packet []byte) bool {
	if len(packet) < rtpHeader || len(packet) > maxPacket {
		return false
	}
	w.latest = w.unwrap(binary.BigEndian.Uint16(packet[2:]))
	w.mutable.Zero(w.put(w.latest, packet))
	return true
}

func (w *window) put(seq int64, packet []byte) []byte {
	s := w.slot(seq)
	if s.data == nil {
		s.data = make([]byte, 0, maxPacket)
	}
	s.seq, s.data = seq, append(s.data[:0], packet...)
	return s.data
}

// mix XORs a packet into the head and the body of a parity payload. The body is long enough.
func mix(head, body, packet []byte) {
	subtle.XORBytes(head[:2], head[:2], packet[:2])
	binary.BigEndian.PutUint16(head[2:], binary.BigEndian.Uint16(head[2:])^uint16(len(packet)-rtpHeader))
	subtle.XORBytes(head[4:8], head[4:8], packet[4:8])
	subtle.XORBytes(body, body, packet[rtpHeader:])
}
