package codec

import (
	"bytes"
	"encoding/binary"
	"iter"
)

// nalFormat is how H.264 (RFC 6184) and H.265 (RFC 7798) put their NAL units in packets.
type nalFormat struct {
	headerSize, typeShift          int
	typeMask, aggregate, fragments byte
	// Parameter sets have the types from firstSet to pps, and the slices of key frames from firstKey to lastKey.
	firstSet, pps, firstKey, lastKey byte
}

var (
	h264 = nalFormat{
		headerSize: 1, typeMask: 0x1f, aggregate: 24, fragments: 28, firstSet: 7, pps: 8, firstKey: 5, lastKey: 5,
	}
	h265 = nalFormat{
		headerSize: 2, typeShift: 1, typeMask: 0x3f, aggregate: 48, fragments: 49,
		firstSet: 32, pps: 34, firstKey: 16, lastKey: 21,
	}
)

var startCode = []byte{0, 0, 1}

func (f *nalFormat) typeOf(header byte) byte { return header >> f.typeShift & f.typeMask }

func (f *nalFormat) isKeySlice(kind byte) bool { return kind >= f.firstKey && kind <= f.lastKey }

// inFrame yields the type and the bytes of each unit of a frame in Annex B form.
func (f *nalFormat) inFrame(frame []byte) iter.Seq2[byte, []byte] {
	return func(yield func(byte, []byte) bool) {
		for unit := range bytes.SplitSeq(frame, startCode) {
			// No NAL unit ends in a zero, so trailing zeros are padding or part of the next start code.
			unit = bytes.TrimRight(unit, "\x00")
			if len(unit) > 0 && !yield(f.typeOf(unit[0]), unit) {
				return
			}
		}
	}
}

// H264Units yields the type and the bytes of each NAL unit of an H.264 frame in Annex B form.
func H264Units(frame []byte) iter.Seq2[byte, []byte] { return h264.inFrame(frame) }

// inPayload yields the type of each unit that starts in an RTP payload, and its bytes unless it is fragmented.
func (f *nalFormat) inPayload(payload []byte) iter.Seq2[byte, []byte] {
	const firstFragment = 0x80
	return func(yield func(byte, []byte) bool) {
		if len(payload) <= f.headerSize {
			return
		}
		switch kind, rest := f.typeOf(payload[0]), payload[f.headerSize:]; {
		case kind == f.aggregate:
			for len(rest) > 2 {
				end := min(2+int(binary.BigEndian.Uint16(rest)), len(rest))
				if !yield(f.typeOf(rest[2]), rest[2:end]) {
					return
				}
				rest = rest[end:]
			}
		case kind != f.fragments:
			yield(kind, payload)
		case rest[0]&firstFragment != 0:
			yield(rest[0]&f.typeMask, nil)
		}
	}
}

// startsKeyframe counts a VPS or SPS too, since those lead a key frame. A PPS may come before any frame.
func (f *nalFormat) startsKeyframe(payload []byte) bool {
	for kind := range f.inPayload(payload) {
		if f.isKeySlice(kind) || kind >= f.firstSet && kind < f.pps {
			return true
		}
	}
	return false
}
