package flexfec

import (
	"crypto/subtle"
	"encoding/binary"

	"github.com/brisk-rtc/brisk/internal/core/rtpwire"
)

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
