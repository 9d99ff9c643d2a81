package receive

import (
	"bytes"
	"encoding/binary"
	"iter"
	"maps"
	"slices"

	"github.com/bluenviron/mediacommon/v2/pkg/bits"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/pion/rtp/codecs"
)

const (
	nalTypeMask = 0x1F
	// H.264 numbers at most 32 sequence parameter sets and 256 picture parameter sets.
	maxSPSID, maxPPSID = 31, 255
)

var startCode = []byte{0, 0, 0, 1}

// h264Depacketizer follows RFC 6184. Browsers send the parameter sets with each IDR picture. Cameras and hardware
// encoders may send them once, apart from any picture, or only in SDP. So it keeps them by id, and gives each key frame
// all of them.
type h264Depacketizer struct {
	// sets has the SPSs by id, and after them the PPSs.
	sets           map[uint32][]byte
	hasSPS, hasPPS bool
	// apart is set when a parameter set has come with no picture, so that the next picture must bring it.
	apart bool
	// repeats counts the IDR pictures in a row that came with their sets. Once the sender is seen to repeat them, an
	// IDR picture without them has lost them, and they may have changed.
	repeats int
	joined  []byte
}

func newH264(parameterSets [][]byte) *h264Depacketizer {
	d := &h264Depacketizer{sets: map[uint32][]byte{}}
	for _, unit := range parameterSets {
		d.keep(unit)
	}
	return d
}

func nalType(header byte) h264.NALUType { return h264.NALUType(header & nalTypeMask) }

// keep stores a NAL unit if it is a parameter set, and says whether it did.
func (d *h264Depacketizer) keep(unit []byte) bool {
	const afterHeader, afterProfileAndLevel = 8, 32 // where the id lies, in bits
	idAt, base, maxID := afterHeader, uint32(maxSPSID+1), uint32(maxPPSID)
	if len(unit) == 0 {
		return false
	}
	kind := nalType(unit[0])
	if kind == h264.NALUTypeSPS {
		idAt, base, maxID = afterProfileAndLevel, 0, maxSPSID
	} else if kind != h264.NALUTypePPS {
		return false
	}
	if idAt >= 8*len(unit) || len(unit) > maxPacketSize {
		return false
	}
	id, err := bits.ReadGolombUnsigned(unit, &idAt)
	if err != nil || id > maxID {
		return false
	}
	d.sets[base+id] = append(d.sets[base+id][:0], unit...)
	d.hasSPS, d.hasPPS = d.hasSPS || kind == h264.NALUTypeSPS, d.hasPPS || kind == h264.NALUTypePPS
	return true
}

func (d *h264Depacketizer) inspect(payload []byte) (fragment, bool) {
	const startBit = 0x80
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
			d.keep(units[2:end])
			one := d.inspectUnit(units[2:])
			all.key, all.laterSlice, units = all.key || one.key, all.laterSlice || one.laterSlice, units[end:]
		}
		return all, true
	default:
		d.keep(payload)
		return d.inspectUnit(payload), kind > 0 && kind < h264.NALUTypeSTAPA
	}
}

// inspectUnit takes the first bytes of a NAL unit.
func (d *h264Depacketizer) inspectUnit(unit []byte) fragment {
	const firstSlice = 0x80 // first_mb_in_slice is 0
	kind := nalType(unit[0])
	idr, first := kind == h264.NALUTypeIDR, len(unit) > 1 && unit[1]&firstSlice != 0
	return fragment{
		opens:      true,
		key:        kind == h264.NALUTypeSPS || idr && first && d.repeats < 2 && d.hasSPS && d.hasPPS,
		laterSlice: !first && (idr || kind == h264.NALUTypeNonIDR),
	}
}

// join returns no data for an access unit without a picture.
func (d *h264Depacketizer) join(frame []byte, payloads [][]byte) (data []byte, keyframe bool) {
	const slicesOfAnyKind, bothSets = 0b111110, 1<<h264.NALUTypeSPS | 1<<h264.NALUTypePPS
	d.joined = joinWith(&codecs.H264Packet{}, d.joined[:0], payloads)
	var types uint32
	brought := 0
	for unit := range NALUnits(d.joined) {
		types |= 1 << nalType(unit[0])
		if d.keep(unit) {
			brought++
		}
	}
	hasSets, idr := types&bothSets == bothSets, types&(1<<h264.NALUTypeIDR) != 0
	switch {
	case types&slicesOfAnyKind == 0:
		d.apart = d.apart || brought > 0
		return frame, false
	case idr && hasSets:
		d.repeats++
	case idr:
		d.repeats = 0
	}
	// An encoder with intra refresh sends no IDR pictures, and repeats the sets where decoding can start.
	keyframe = hasSets || idr && d.hasSPS
	if d.apart || keyframe && brought < len(d.sets) {
		for _, id := range slices.Sorted(maps.Keys(d.sets)) {
			frame = append(append(frame, startCode...), d.sets[id]...)
		}
	}
	d.apart = false
	return append(frame, d.joined...), keyframe
}

// NALUnits returns those of a [Frame] of H.264. Mediacommon's reader refuses a picture of over 50 slices.
func NALUnits(frame []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for unit := range bytes.SplitSeq(frame, startCode) {
			if len(unit) > 0 && !yield(unit) {
				return
			}
		}
	}
}

// FirstNALUnit returns a frame's first unit of a type, or nil.
func FirstNALUnit(frame []byte, kind h264.NALUType) []byte {
	for unit := range NALUnits(frame) {
		if nalType(unit[0]) == kind {
			return unit
		}
	}
	return nil
}
