package codec

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"
)

// No id is above maxSetID. A set over maxSetSize would not fit one packet, and real ones are a tenth of that.
const maxSetID, maxSetSize = 255, 1000

// ParameterSets keeps the parameter sets of an H.264 or H.265 source by id, and adds them to key frames that lack any.
// A source may send a set only once, and a receiver that starts at a later key frame has missed it.
// With another codec it does nothing.
type ParameterSets struct {
	Format Format
	// sets is in the order that a decoder needs: by type.
	sets []parameterSet
}

type parameterSet struct {
	kind byte
	id   int
	unit []byte
	// inFrame is set if the current frame has the set.
	inFrame bool
}

// Complete takes each frame in Annex B form, and returns it with all the sets in front if it needs them.
func (p *ParameterSets) Complete(frame []byte) []byte {
	p.StartFrame()
	if p.Format.nal == nil {
		return frame
	}
	if sets := p.take(p.Format.nal.inFrame(frame)); sets != nil {
		return slices.Concat(startCode, bytes.Join(sets, startCode), frame)
	}
	return frame
}

// StartFrame says that the next payload is of a new frame.
func (p *ParameterSets) StartFrame() {
	for i := range p.sets {
		p.sets[i].inFrame = false
	}
}

// Before takes each RTP payload, and returns the payloads that must be sent ahead of it.
func (p *ParameterSets) Before(payload []byte) [][]byte {
	if p.Format.nal == nil {
		return nil
	}
	return p.take(p.Format.nal.inPayload(payload))
}

// take keeps the sets among some units. It returns all that are kept if a key frame starts without one of them.
func (p *ParameterSets) take(units iter.Seq2[byte, []byte]) (all [][]byte) {
	f := p.Format.nal
	for kind, unit := range units {
		switch {
		case kind >= f.firstSet && kind <= f.pps && len(unit) > f.headerSize && len(unit) <= maxSetSize:
			p.keep(parameterSet{kind, f.setID(kind, unit), bytes.Clone(unit), true})
		case f.isKeySlice(kind) && slices.ContainsFunc(p.sets, func(s parameterSet) bool { return !s.inFrame }):
			all = p.All()
		}
	}
	return all
}

// All returns every set, and counts them as part of the current frame.
func (p *ParameterSets) All() (all [][]byte) {
	for i := range p.sets {
		all, p.sets[i].inFrame = append(all, p.sets[i].unit), true
	}
	return all
}

func (p *ParameterSets) keep(set parameterSet) {
	byTypeAndID := func(a, b parameterSet) int { return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.id, b.id)) }
	at, known := slices.BinarySearchFunc(p.sets, set, byTypeAndID)
	switch {
	case known:
		p.sets[at] = set
	case set.id <= maxSetID:
		p.sets = slices.Insert(p.sets, at, set)
		// Some encoders take new ids for each key frame, so an SPS with a new id ends the sets of earlier frames.
		if sps := p.Format.nal.pps - 1; set.kind == sps {
			p.sets = slices.DeleteFunc(p.sets, func(s parameterSet) bool { return s.kind >= sps && !s.inFrame })
		}
	}
}

// setID reads the id of a parameter set (section 7.3.2 of H.264 and of H.265).
func (f *nalFormat) setID(kind byte, unit []byte) int {
	// The id is within the first 128 bytes. A set that is cut short reads as zeros from there on.
	var body [128]byte
	copy(body[:], bytes.ReplaceAll(unit[f.headerSize:], []byte{0, 0, 3}, []byte{0, 0}))
	at := 0
	switch {
	case kind == f.pps:
	case f == &h264: // The profile, its constraints and the level come first.
		at = 3
	case kind == f.firstSet:
		return int(body[0] >> 4)
	default: // The profile and level come first, and then those that sub-layers have of their own.
		const profileSize = 11
		subLayers, present := int(body[0]>>1&7), binary.BigEndian.Uint16(body[2+profileSize:])
		at = 2 + profileSize + 2*min(subLayers, 1)
		for i := range subLayers {
			at += profileSize*int(present>>(15-2*i)&1) + int(present>>(14-2*i)&1)
		}
	}
	// The id is an Exp-Golomb code: as many zeros as it has further bits.
	code := binary.BigEndian.Uint32(body[at:])
	zeros := bits.LeadingZeros32(code)
	if zeros > bits.Len(maxSetID) {
		return maxSetID + 1
	}
	return int(code>>(31-2*zeros)) - 1
}
