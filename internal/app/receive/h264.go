package receive

import (
	"encoding/binary"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/pion/rtp/codecs"

	"github.com/brisk-rtc/brisk/internal/core/codec"
)

// These are sets of NAL unit types, with a bit for each.
const (
	anySlice  = 0b111110
	idrSlice  = 1 << h264.NALUTypeIDR
	spsAndPPS = 1<<h264.NALUTypeSPS | 1<<h264.NALUTypePPS
)

var startCode = []byte{0, 0, 0, 1}

// h264Depacketizer follows RFC 6184. Browsers send the parameter sets with each IDR picture. Cameras and hardware
// encoders may send them once, apart from any picture, or only in SDP. So it keeps them by id, and gives each key frame
// all of them.
type h264Depacketizer struct {
	sets codec.ParameterSets
	// seen has a bit for each type of NAL unit that has come.
	seen uint32
	// apart is set when a parameter set has come with no picture, so that the next picture must bring it.
	apart bool
	// repeats counts the IDR pictures in a row that came with their sets. Once the sender is seen to repeat them, an
	// IDR picture without them has lost them, and they may have changed.
	repeats int
	joined  []byte
}

func newH264(parameterSets [][]byte) *h264Depacketizer {
	d := &h264Depacketizer{sets: codec.ParameterSets{Format: codec.FormatOf(H264.MimeType())}}
	for _, unit := range parameterSets {
		d.inspect(unit)
	}
	return d
}

func nalType(header byte) h264.NALUType { return h264.NALUType(header & 0x1F) }

// inspect also keeps the payload's parameter sets, which are of use even if its frame is never whole.
func (d *h264Depacketizer) inspect(payload []byte) (fragment, bool) {
	const startBit = 0x80
	if len(payload) == 0 {
		return fragment{}, false
	}
	d.sets.Before(payload)
	switch kind := nalType(payload[0]); {
	case kind == h264.NALUTypeFUA && len(payload) > 2:
		if payload[1]&startBit == 0 {
			return fragment{}, true
		}
		return d.inspectUnit(payload[1:]), true
	case kind == h264.NALUTypeSTAPA:
		all := fragment{opens: true}
		for units := payload[1:]; len(units) > 2; {
			end := 2 + int(binary.BigEndian.Uint16(units))
			if end > len(units) {
				return fragment{}, false
			}
			one := d.inspectUnit(units[2:])
			all.key, all.laterSlice, units = all.key || one.key, all.laterSlice || one.laterSlice, units[end:]
		}
		return all, true
	default:
		return d.inspectUnit(payload), kind > 0 && kind < h264.NALUTypeSTAPA
	}
}

// inspectUnit takes the first bytes of a NAL unit.
func (d *h264Depacketizer) inspectUnit(unit []byte) fragment {
	const firstSlice = 0x80 // first_mb_in_slice is 0
	kind := nalType(unit[0])
	d.seen |= 1 << kind
	idr, first := kind == h264.NALUTypeIDR, len(unit) > 1 && unit[1]&firstSlice != 0
	return fragment{
		opens:      true,
		key:        kind == h264.NALUTypeSPS || idr && first && d.repeats < 2 && d.seen&spsAndPPS == spsAndPPS,
		laterSlice: !first && (idr || kind == h264.NALUTypeNonIDR),
	}
}

// join returns no data for an access unit without a picture.
func (d *h264Depacketizer) join(frame []byte, payloads [][]byte) (data []byte, keyframe bool) {
	d.joined = joinWith(&codecs.H264Packet{}, d.joined[:0], payloads)
	var types uint32
	brought := 0
	for kind, unit := range codec.H264Units(d.joined) {
		types |= 1 << kind
		if uint32(1)<<kind&spsAndPPS != 0 {
			d.sets.Before(unit) // It may have come in fragments, or out of order.
			brought++
		}
	}
	d.seen |= types
	hasSets, idr := types&spsAndPPS == spsAndPPS, types&idrSlice != 0
	switch {
	case types&anySlice == 0:
		d.apart = d.apart || brought > 0
		return frame, false
	case idr && hasSets:
		d.repeats++
	case idr:
		d.repeats = 0
	}
	// An encoder with intra refresh sends no IDR pictures, and repeats the sets where decoding can start.
	keyframe = hasSets || idr && d.seen&spsAndPPS == spsAndPPS
	if d.apart || keyframe && brought < len(d.sets.All()) {
		for _, set := range d.sets.All() {
			frame = append(append(frame, startCode...), set...)
		}
	}
	d.apart = false
	d.sets.StartFrame()
	return append(frame, d.joined...), keyframe
}

// FirstNALUnit returns a frame's first unit of a type, or nil.
func FirstNALUnit(frame []byte, kind h264.NALUType) []byte {
	for found, unit := range codec.H264Units(frame) {
		if h264.NALUType(found) == kind {
			return unit
		}
	}
	return nil
}
