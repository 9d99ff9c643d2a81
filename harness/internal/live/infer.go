package live

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/harness/link"
)

// label is a sender's own statement of why it sent a packet.
type label struct {
	packetID
	kind congestion.Kind
	// carries is set for a video packet and for each copy of it, and mediaSeq is that packet's number.
	carries  bool
	mediaSeq uint16
}

// log returns the packets for the scorer. Their kinds are inferred from the wire, except where the sender has given
// labels, in the order it sent them: from outside, a replica of a packet that was not lost would pass for padding,
// and so cost nothing. Streams has the kind of each SSRC that is not video, and Resend for RTX.
func (t *tap) log(streams map[uint32]congestion.Kind, rtt time.Duration, labels []label) []score.Packet {
	said := map[packetID][]label{} // a list, since sequence numbers wrap
	for _, l := range labels {
		said[l.packetID] = append(said[l.packetID], l)
	}
	byFrame := map[uint32][]*tapped{}
	packets := make([]score.Packet, len(t.packets))
	for i, p := range t.packets {
		id, stream := packetID{p.SSRC, p.SequenceNumber}, streams[p.SSRC]
		switch {
		case p.Control:
		case len(said[id]) > 0:
			l := said[id][0]
			said[id] = said[id][1:]
			p.Kind, p.Seq, p.Copy = l.kind, l.mediaSeq, l.carries && l.kind == congestion.Pad
		case stream == congestion.Audio, stream == congestion.Parity:
			p.Kind = stream
		case p.Padding:
			// The count is encrypted, but WebRTC senders set the bit only on packets that hold nothing else.
			p.Kind = congestion.Pad
		default:
			p.infer(byFrame, stream == congestion.Resend, rtt)
		}
		packets[i] = p.Packet
	}
	return packets
}

// infer takes a copy of a packet that the link dropped for repair, and any other copy for padding. Repair is a resend
// when the sender could have learnt that the copy before it was lost, a round trip later, and otherwise a replica.
func (p *tapped) infer(byFrame map[uint32][]*tapped, isRTX bool, rtt time.Duration) {
	// An RTX packet keeps the timestamp and the marker, and adds the original's number to the payload. Of the packets
	// that match, it most likely copies the one in the greatest need.
	const rtxHeader = 2
	var source *tapped
	for _, o := range byFrame[p.Timestamp] {
		matches := !isRTX && o.SequenceNumber == p.SequenceNumber ||
			isRTX && o.Marker == p.Marker && o.payload+rtxHeader == p.payload
		if matches && (source == nil || o.needier(source)) {
			source = o
		}
	}
	switch {
	case source == nil && isRTX:
		p.Kind = congestion.Pad
	case source == nil:
		p.Kind, p.Seq, p.askedAt, p.missing = congestion.Video, p.SequenceNumber, p.SentAt, p.lost()
		byFrame[p.Timestamp] = append(byFrame[p.Timestamp], p)
	case !source.lost():
		p.Kind = congestion.Pad
	case p.SentAt-source.askedAt < rtt:
		p.Kind = congestion.Replica
	default:
		p.Kind, source.askedAt = congestion.Resend, p.SentAt
	}
	if source != nil {
		p.Seq, p.Copy, source.missing = source.Seq, true, source.missing && p.lost()
	}
}

func (p *tapped) lost() bool { return p.Fate.Drop != link.NotDropped }

// needier ranks packets that are still missing first, the longest neglected ahead, then those lost and repaired, the
// latest ahead.
func (p *tapped) needier(other *tapped) bool {
	switch {
	case p.missing != other.missing:
		return p.missing
	case p.lost() != other.lost():
		return p.lost()
	case p.missing:
		return p.askedAt < other.askedAt
	}
	return p.askedAt > other.askedAt
}
