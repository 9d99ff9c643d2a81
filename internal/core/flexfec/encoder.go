package flexfec

import "slices"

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
