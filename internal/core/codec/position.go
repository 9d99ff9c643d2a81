package codec

import (
	"time"

	"github.com/pion/rtp"
)

const (
	// These two bound a step in sequence numbers, as in RFC 3550, appendix A.1.
	maxDropout, maxMisorder = 3000, 100
	// Timestamps stay within maxSkew of the clock, despite B-frames and bursts. After a loss, resends may be
	// maxResendAge old.
	maxSkew, maxResendAge = time.Second, 10 * time.Second
	// Resends come in a burst, or between new packets. A run of old numbers that is this long is a new stream.
	restartAfter, restartPackets = 250 * time.Millisecond, 4
)

// Place is where a packet stands against the earlier ones of its source.
type Place uint8

// The places.
const (
	Newest   Place = iota // it follows them, perhaps after a loss
	TimeJump              // it has the next sequence number, but the source's clock has jumped
	Restart               // it is the first of a new stream
	Late                  // it was reordered, or is a copy
	Stray                 // it fits nowhere, and is not yet known to be of a new stream
)

// Position follows the sequence numbers and timestamps of one source, to tell a late packet from a restart.
type Position struct {
	// seq, ssrc and timestamp are those of the newest packet, which came at a time.
	seq             uint16
	ssrc, timestamp uint32
	at              time.Time
	// lossAt is when a sequence number was last skipped.
	lossAt time.Time
	// Since runAt, run packets that do not follow the newest have followed each other, up to runSeq.
	run    int
	runAt  time.Time
	runSeq uint16
}

// Place takes the source's next packet.
func (p *Position) Place(now time.Time, header *rtp.Header, payload []byte, format Format, clockRate uint32) Place {
	timestamp := header.Timestamp
	if len(payload) == 0 { // Padding may have any timestamp.
		timestamp = p.timestamp
	}
	step, sameSource := int16(header.SequenceNumber-p.seq), header.SSRC == p.ssrc
	elapsed := time.Duration(int32(timestamp-p.timestamp)) * time.Second / time.Duration(max(clockRate, 1))
	oldest := -maxSkew
	if now.Sub(p.lossAt) < maxResendAge {
		oldest = -maxResendAge
	}
	place := Stray
	switch {
	case p.at.IsZero():
		place = Restart
	case sameSource && step > 0 && step < maxDropout && elapsed > -maxSkew && elapsed < now.Sub(p.at)+maxSkew:
		place = Newest
	case sameSource && step == 1:
		place = TimeJump
	case sameSource && step <= 0 && elapsed > oldest && (elapsed <= 0 || elapsed < maxSkew && step > -maxMisorder):
		place = Late
	case format.StartsKeyframe == nil && step > 0, format.StartsKeyframe != nil && format.StartsKeyframe(payload):
		place = Restart
	}
	if place == Late || place == Stray {
		if p.run == 0 || header.SequenceNumber-p.runSeq-1 >= maxMisorder {
			p.run, p.runAt = 0, now
		}
		p.run, p.runSeq = p.run+1, header.SequenceNumber
		if p.run < restartPackets || now.Sub(p.runAt) < restartAfter {
			return place
		}
		place = Restart
	}
	if place == Newest && step > 1 {
		p.lossAt = now
	}
	p.seq, p.ssrc, p.timestamp, p.at, p.run = header.SequenceNumber, header.SSRC, timestamp, now, 0
	return place
}
