package codec

import (
	"bytes"
	"encoding/binary"
	"iter"
	"strings"

	"github.com/pion/rtp/codecs"
)

// Format reads the RTP payloads of one codec. The zero value is that of an unknown codec.
type Format struct {
	// StartsKeyframe is nil for an unknown codec.
	StartsKeyframe func(payload []byte) bool
	// descriptor is set for VP8 and VP9, and nal for H.264 and H.265.
	descriptor func(payload []byte) descriptor
	nal        *nalFormat
}

var formats = map[string]Format{
	"video/vp8":  {StartsKeyframe: startsVP8Keyframe, descriptor: vp8Descriptor},
	"video/vp9":  {StartsKeyframe: startsVP9Keyframe, descriptor: vp9Descriptor},
	"video/av1":  {StartsKeyframe: startsAV1Keyframe},
	"video/h264": {StartsKeyframe: h264.startsKeyframe, nal: &h264},
	"video/h265": {StartsKeyframe: h265.startsKeyframe, nal: &h265},
}

// FormatOf returns the format of a codec such as "video/VP8".
func FormatOf(mimeType string) Format { return formats[strings.ToLower(mimeType)] }

func startsVP8Keyframe(payload []byte) bool {
	var packet codecs.VP8Packet
	data, err := packet.Unmarshal(payload)
	return err == nil && packet.S == 1 && packet.PID == 0 && len(data) > 0 && data[0]&1 == 0
}

func startsVP9Keyframe(payload []byte) bool {
	const predicted, begins = 0x40, 0x08
	if len(payload) == 0 || payload[0]&(predicted|begins) != begins {
		return false
	}
	var packet codecs.VP9Packet
	_, err := packet.Unmarshal(payload)
	return err == nil && packet.SID == 0
}

func startsAV1Keyframe(payload []byte) bool {
	const newSequence = 0x08
	return len(payload) > 0 && payload[0]&newSequence != 0
}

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
