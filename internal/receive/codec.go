package receive

import (
	"encoding/binary"
	"strings"

	"github.com/pion/rtp/codecs"
	"github.com/pion/rtp/codecs/vp9"
)

// Codec is a payload format.
type Codec uint8

// The payload formats that a [Receiver] reassembles. VP9 must have one spatial layer.
const (
	VP8 Codec = iota
	VP9
	H264
	Opus
)

// format is all that reassembly knows of a codec.
type format struct {
	mimeType  string
	clockRate int64
	// inspect says what a payload is, or false if it is malformed. It is nil for sound.
	inspect func(payload []byte) (fragment, bool)
	// join appends the frame that the inspected payloads make up.
	join func(frame []byte, payloads [][]byte) []byte
	// size reads a key frame's width and height.
	size func(frame []byte) (width, height int)
}

// fragment is a payload's place in its frame.
type fragment struct {
	// opens is set if a frame may begin here, and key if decoding may.
	opens, key bool
}

var formats = [...]format{
	VP8:  {"video/VP8", 90_000, inspectVP8, joinWith[codecs.VP8Packet], sizeVP8},
	VP9:  {"video/VP9", 90_000, inspectVP9, joinWith[codecs.VP9Packet], sizeVP9},
	H264: {"video/H264", 90_000, inspectH264, joinWith[codecs.H264Packet], func([]byte) (int, int) { return 0, 0 }},
	Opus: {mimeType: "audio/opus", clockRate: 48_000},
}

// CodecOf returns the codec that SDP calls mimeType, such as "video/VP8".
func CodecOf(mimeType string) (Codec, bool) {
	for i, f := range formats {
		if strings.EqualFold(f.mimeType, mimeType) {
			return Codec(i), true
		}
	}
	return 0, false
}

// MimeType names the codec as SDP does.
func (c Codec) MimeType() string { return formats[c].mimeType }

// IsVideo is false for sound.
func (c Codec) IsVideo() bool { return formats[c].inspect != nil }

// joinWith joins payloads with a new depacketizer, so that no state passes from frame to frame.
func joinWith[T any, Depacketizer interface {
	*T
	Unmarshal([]byte) ([]byte, error)
}](frame []byte, payloads [][]byte) []byte {
	depacketizer := Depacketizer(new(T))
	for _, payload := range payloads {
		if data, err := depacketizer.Unmarshal(payload); err == nil {
			frame = append(frame, data...)
		}
	}
	return frame
}

func inspectVP8(payload []byte) (fragment, bool) {
	var packet codecs.VP8Packet
	data, err := packet.Unmarshal(payload)
	if err != nil || len(data) == 0 {
		return fragment{}, false
	}
	opens := packet.S == 1 && packet.PID == 0
	return fragment{opens: opens, key: opens && data[0]&1 == 0}, true
}

// sizeVP8 reads the two 14-bit fields after the frame tag and start code (RFC 6386, section 9.1).
func sizeVP8(frame []byte) (width, height int) {
	if len(frame) < 10 {
		return 0, 0
	}
	return int(binary.LittleEndian.Uint16(frame[6:]) & 0x3FFF), int(binary.LittleEndian.Uint16(frame[8:]) & 0x3FFF)
}

func inspectVP9(payload []byte) (fragment, bool) {
	var packet codecs.VP9Packet
	if _, err := packet.Unmarshal(payload); err != nil {
		return fragment{}, false
	}
	return fragment{opens: packet.B, key: packet.B && !packet.P && packet.SID == 0}, true
}

func sizeVP9(frame []byte) (width, height int) {
	var header vp9.Header
	if header.Unmarshal(frame) != nil {
		return 0, 0
	}
	return int(header.Width()), int(header.Height())
}

// inspectH264 takes a sequence parameter set for the start of a key frame, since WebRTC senders
// put one before each IDR picture, and a decoder cannot start without it (RFC 6184).
func inspectH264(payload []byte) (fragment, bool) {
	const typeMask, sps, aggregate, fragmented, startBit = 0x1F, 7, 24, 28, 0x80
	switch kind := payload[0] & typeMask; {
	case kind == fragmented && len(payload) > 2:
		opens := payload[1]&startBit != 0
		return fragment{opens: opens, key: opens && payload[1]&typeMask == sps}, true
	case kind == aggregate:
		key := false
		for units := payload[1:]; len(units) > 2; {
			end := 2 + int(binary.BigEndian.Uint16(units))
			if end > len(units) {
				return fragment{}, false
			}
			key, units = key || units[2]&typeMask == sps, units[end:]
		}
		return fragment{opens: true, key: key}, true
	default:
		return fragment{opens: true, key: kind == sps}, kind > 0 && kind < aggregate
	}
}
