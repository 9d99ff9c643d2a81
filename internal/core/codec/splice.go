package codec

import (
	"time"

	"github.com/pion/rtp"
)

// Splicer joins parts of several RTP streams into one. It leaves the first part as it is, and makes the sequence
// numbers, timestamps and picture IDs of each further one follow on. Within a part it keeps gaps and order.
type Splicer struct {
	// spliced is set from the second part on.
	spliced         bool
	seqOffset       uint16
	timestampOffset uint32
	// first is the number that began the current part. It trails newest by at most a quarter of the number space.
	first, newest uint16
	// timestamp is that of the newest packet, which was written at writtenAt.
	timestamp uint32
	writtenAt time.Time
	pictures  pictureNumbers
}

// Cut begins a part with a packet. Its RTP time follows the last part's by the time that has passed.
func (s *Splicer) Cut(now time.Time, first *rtp.Header, clockRate uint32) {
	if s.writtenAt.IsZero() {
		s.first, s.newest = first.SequenceNumber, first.SequenceNumber-1
		return
	}
	s.spliced, s.first = true, s.newest+1
	s.seqOffset = s.first - first.SequenceNumber
	ticks := max(now.Sub(s.writtenAt).Microseconds()*int64(clockRate)/1e6, 1)
	s.timestampOffset = s.timestamp + uint32(ticks) - first.Timestamp
	s.pictures.cut()
}

// Rewrite changes a header to that of the joined stream. It returns the payload, which is valid until the next call,
// or false if the packet is from before the cut.
func (s *Splicer) Rewrite(now time.Time, header *rtp.Header, payload []byte, format Format) ([]byte, bool) {
	header.SequenceNumber += s.seqOffset
	header.Timestamp += s.timestampOffset
	if s.spliced && int16(header.SequenceNumber-s.first) < 0 {
		return nil, false
	}
	isNewest := int16(header.SequenceNumber-s.newest) > 0
	if isNewest {
		s.newest, s.timestamp, s.writtenAt = header.SequenceNumber, header.Timestamp, now
		s.first = s.newest - min(s.newest-s.first, 1<<14)
	}
	if format.descriptor == nil || !s.spliced && !isNewest {
		return payload, true
	}
	return s.pictures.rewrite(payload, format.descriptor(payload), s.spliced), true
}

// Spliced reports whether [Splicer.Rewrite] has begun to change packets.
func (s *Splicer) Spliced() bool { return s.spliced }

// Insert says that the newest packet was an extra one, and that the source's own of that number is still to come.
func (s *Splicer) Insert() { s.spliced, s.first, s.seqOffset = true, s.newest+1, s.seqOffset+1 }
