package codec

import (
	"encoding/binary"
	"slices"

	"github.com/pion/rtp/codecs/vp9"
)

// The payloaders here are for the codecs that Brisk encodes. They write what Pion's do,
// but into storage that they reuse, so their payloads are valid only until the next frame.

// payloads is the payloads of one frame.
type payloads struct {
	all   [][]byte
	store []byte
}

func (p *payloads) reset() {
	clear(p.all)
	p.all, p.store = p.all[:0], p.store[:0]
}

func (p *payloads) add(parts ...[]byte) {
	start := len(p.store)
	for _, part := range parts {
		p.store = append(p.store, part...)
	}
	p.all = append(p.all, slices.Clip(p.store[start:]))
}

// split adds data in pieces, each behind a copy of header. It sets the bits first and last
// in byte flagsAt of the first and last piece's header.
func (p *payloads) split(size uint16, header, data []byte, flagsAt int, first, last byte) {
	for flags := first; len(data) > 0; flags = 0 {
		piece := data[:min(len(data), int(size)-len(header))]
		data = data[len(piece):]
		if len(data) == 0 {
			flags |= last
		}
		p.add(header, piece)
		p.all[len(p.all)-1][flagsAt] |= flags
	}
}

// pictureID counts the frames of VP8 and VP9 in 15 bits.
type pictureID uint16

// next returns the two bytes of the long form, whose top bit says so.
func (id *pictureID) next() (high, low byte) {
	high, low = byte(*id>>8)|0x80, byte(*id)
	*id++
	return high, low
}

// vp8Payloader follows RFC 7741.
type vp8Payloader struct {
	payloads
	id pictureID
}

func (p *vp8Payloader) Payload(size uint16, frame []byte) [][]byte {
	const extended, hasID, begins = 0x80, 0x80, 0x10
	p.reset()
	if len(frame) > 0 {
		high, low := p.id.next()
		p.split(size, []byte{extended, hasID, high, low}, frame, 0, begins, 0)
	}
	return p.all
}

// vp9Payloader follows RFC 9628, with one layer in non-flexible mode.
type vp9Payloader struct {
	payloads
	id pictureID
}

func (p *vp9Payloader) Payload(size uint16, frame []byte) [][]byte {
	const hasID, predicted, begins, ends, hasStructure, topLayer = 0x80, 0x40, 0x08, 0x04, 0x02, 0x01
	p.reset()
	var header vp9.Header
	if header.Unmarshal(frame) != nil {
		return nil
	}
	high, low := p.id.next()
	if header.NonKeyFrame {
		p.split(size, []byte{hasID | predicted | topLayer, high, low}, frame, 0, begins, ends)
		return p.all
	}
	// A key frame begins with the stream's structure: its size, and a group of one picture that builds on the last.
	first := []byte{hasID | begins | hasStructure | topLayer, high, low, 0x18, 0, 0, 0, 0, 1, 0x14, 1}
	binary.BigEndian.PutUint16(first[4:], header.Width())
	binary.BigEndian.PutUint16(first[6:], header.Height())
	fits := min(len(frame), int(size)-len(first))
	if fits == len(frame) {
		first[0] |= ends
	}
	p.add(first, frame[:fits])
	p.split(size, []byte{hasID | topLayer, high, low}, frame[fits:], 0, 0, ends)
	return p.all
}

// h264Payloader follows RFC 6184, in its non-interleaved mode.
type h264Payloader struct{ payloads }

func (p *h264Payloader) Payload(size uint16, frame []byte) [][]byte {
	const sps, pps, delimiter, filler = 7, 8, 9, 12
	const nri, begins, ends = 0x60, 0x80, 0x40
	p.reset()
	var previous []byte
	for kind, unit := range h264.inFrame(frame) {
		switch {
		case kind == delimiter || kind == filler:
			continue
		case kind == pps && previous != nil && previous[0]&h264.typeMask == sps &&
			5+len(previous)+len(unit) <= int(size):
			// The SPS and PPS share a STAP-A packet, which replaces the packet of the SPS.
			p.all = p.all[:len(p.all)-1]
			p.add([]byte{nri | h264.aggregate, byte(len(previous) >> 8), byte(len(previous))}, previous,
				[]byte{byte(len(unit) >> 8), byte(len(unit))}, unit)
		case len(unit) <= int(size):
			p.add(unit)
		default:
			p.split(size, []byte{unit[0]&nri | h264.fragments, kind}, unit[1:], 1, begins, ends)
		}
		previous = unit
	}
	return p.all
}
