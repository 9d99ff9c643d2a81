package receive

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/av1"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"
	"github.com/pion/rtp/codecs/vp9"
)

// Codec is a payload format.
type Codec uint8

// The payload formats that a [Receiver] reassembles. VP9 and AV1 must have one spatial layer.
const (
	VP8 Codec = iota
	VP9
	H264
	Opus
	AV1
)

var mimeTypes = [...]string{"video/VP8", "video/VP9", "video/H264", "audio/opus", "video/AV1"}

// CodecOf returns the codec that SDP calls mimeType, such as "video/VP8".
func CodecOf(mimeType string) (Codec, bool) {
	i := slices.IndexFunc(mimeTypes[:], func(known string) bool { return strings.EqualFold(known, mimeType) })
	return Codec(i), i >= 0
}

// MimeType names the codec as SDP does.
func (c Codec) MimeType() string { return mimeTypes[c] }

// IsVideo is false for sound.
func (c Codec) IsVideo() bool { return c != Opus }

func (c Codec) clockRate() int64 {
	if c == Opus {
		return 48_000
	}
	return 90_000
}

// TemporalDelimiter begins each temporal unit of AV1. RTP and Matroska leave it out.
const TemporalDelimiter = "\x12\x00"

// fragment is a payload's place in its frame.
type fragment struct {
	// opens is set if a frame may begin here, and key if decoding may.
	opens, key bool
	// laterSlice is set if it begins an H.264 slice that is not the first of its picture.
	laterSlice bool
}

// depacketizer makes frames of one video stream's payloads. Only H.264 needs state.
type depacketizer struct{ h264 *h264Depacketizer }

// inspect says what a payload is, or false if it is malformed.
func (d depacketizer) inspect(codec Codec, payload []byte) (fragment, bool) {
	switch codec {
	case VP8:
		var packet codecs.VP8Packet
		data, err := packet.Unmarshal(payload)
		opens, ok := packet.S == 1 && packet.PID == 0, err == nil && len(data) > 0
		return fragment{opens: opens, key: ok && opens && data[0]&1 == 0}, ok
	case VP9:
		var packet codecs.VP9Packet
		_, err := packet.Unmarshal(payload)
		return fragment{opens: packet.B, key: packet.B && !packet.P && packet.SID == 0}, err == nil
	case AV1:
		const continues, newSequence = 0x80, 0x08
		opens := payload[0]&continues == 0
		return fragment{opens: opens, key: opens && payload[0]&newSequence != 0}, len(payload) > 1
	default:
		return d.h264.inspect(payload)
	}
}

// join appends the frame that the inspected payloads make up. Key is set if any of them was inspected as such.
func (d depacketizer) join(codec Codec, frame []byte, payloads [][]byte, key bool) (data []byte, keyframe bool) {
	switch codec {
	case VP8:
		return joinWith(&codecs.VP8Packet{}, frame, payloads), key
	case VP9:
		return joinWith(&codecs.VP9Packet{}, frame, payloads), key
	case AV1:
		return joinWith(&codecs.AV1Depacketizer{}, append(frame, TemporalDelimiter...), payloads), key
	default:
		return d.h264.join(frame, payloads)
	}
}

func joinWith(format rtp.Depacketizer, frame []byte, payloads [][]byte) []byte {
	for _, payload := range payloads {
		if data, err := format.Unmarshal(payload); err == nil {
			frame = append(frame, data...)
		}
	}
	return frame
}

// sizeOf reads a key frame's width and height. They are zero if it is malformed.
func sizeOf(codec Codec, frame []byte) (width, height int) {
	switch codec {
	case VP8:
		if len(frame) >= 10 { // Two 14-bit fields follow the frame tag and the start code (RFC 6386, section 9.1).
			width, height = int(binary.LittleEndian.Uint16(frame[6:])), int(binary.LittleEndian.Uint16(frame[8:]))
		}
		return width & 0x3FFF, height & 0x3FFF
	case VP9:
		var header vp9.Header
		if header.Unmarshal(frame) == nil {
			return int(header.Width()), int(header.Height())
		}
	case AV1:
		if header, found := AV1SequenceHeader(frame); found {
			return header.Width(), header.Height()
		}
	default:
		var sps h264.SPS
		if sps.Unmarshal(FirstNALUnit(frame, h264.NALUTypeSPS)) == nil {
			return sps.Width(), sps.Height()
		}
	}
	return 0, 0
}

// AV1SequenceHeader finds and parses the sequence header of a key frame.
func AV1SequenceHeader(frame []byte) (header av1.SequenceHeader, found bool) {
	var units av1.Bitstream
	if units.Unmarshal(frame) != nil {
		return header, false
	}
	for _, unit := range units {
		if av1.OBUType(unit[0]>>3&0xF) == av1.OBUTypeSequenceHeader {
			return header, header.Unmarshal(unit) == nil
		}
	}
	return header, false
}
