package score

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
)

// Stream is the role of an SSRC, as the session description gives it.
type Stream uint8

// The streams of a sender.
const (
	MediaStream Stream = iota
	RTXStream
	FECStream
	AudioStream
)

// Seen is what the link can tell of an RTP packet, even an encrypted one.
type Seen struct {
	SentAt time.Duration
	// Size is the size on the wire.
	Size congestion.Bytes
	Fate link.Fate

	Stream Stream
	// Seq, Timestamp, Marker and Padded (the P bit) are from the RTP header.
	Seq            uint16
	Timestamp      uint32
	Marker, Padded bool
	// Payload is the length after the RTP header and its extensions, with or without the SRTP tag, but always the same
	// way.
	Payload congestion.Bytes
}

// rtxHeader is the original sequence number at the start of an RTX payload.
const rtxHeader congestion.Bytes = 2

// Wire infers the kind of each packet of a sender that does not say. The zero value is ready.
//
// A copy of a packet that the link dropped is repair, and any other copy is padding. Repair is a resend when the
// sender could have learnt that the copy before it was lost, a round trip later, and otherwise a replica.
type Wire struct {
	// RTT is the link's minimum round-trip time.
	RTT time.Duration

	bySeq   map[uint16]*original
	byFrame map[uint32][]*original
}

type original struct {
	Seen
	// askedAt is when the packet or its last resend was sent.
	askedAt time.Duration
	// missing says that neither it nor any copy has got through.
	missing bool
}

// Infer returns the log entry for the next packet that the sender offered.
func (w *Wire) Infer(seen Seen) Packet {
	packet := Packet{SentAt: seen.SentAt, Size: seen.Size, Fate: seen.Fate, Seq: seen.Seq, Kind: congestion.Pad}
	switch {
	case seen.Stream == AudioStream:
		packet.Kind = congestion.Audio
	case seen.Stream == FECStream:
		packet.Kind = congestion.Parity
	case seen.Padded:
		// The count is encrypted, but WebRTC senders set the bit only on packets that hold nothing else.
	default:
		source := w.source(seen)
		if source != nil {
			packet.Seq, packet.Kind, packet.Copy = source.Seq, w.addCopy(source, seen), true
		} else if seen.Stream == MediaStream {
			packet.Kind = congestion.Video
			w.remember(seen)
		}
	}
	return packet
}

// source returns the video packet that seen copies, or nil.
func (w *Wire) source(seen Seen) *original {
	if seen.Stream == MediaStream {
		if source := w.bySeq[seen.Seq]; source != nil && source.Timestamp == seen.Timestamp {
			return source
		}
		return nil
	}
	// An RTX packet keeps the timestamp, the marker and the length. Of the packets that match,
	// it most likely copies the one in the greatest need.
	var best *original
	for _, candidate := range w.byFrame[seen.Timestamp] {
		if candidate.Marker == seen.Marker && candidate.Payload+rtxHeader == seen.Payload &&
			(best == nil || candidate.needier(best)) {
			best = candidate
		}
	}
	return best
}

func (o *original) lost() bool { return o.Fate.Drop != link.NotDropped }

// needier ranks packets that are still missing first, the longest neglected ahead, then those lost and repaired, the
// latest ahead.
func (o *original) needier(other *original) bool {
	switch {
	case o.missing != other.missing:
		return o.missing
	case o.lost() != other.lost():
		return o.lost()
	case o.missing:
		return o.askedAt < other.askedAt
	}
	return o.askedAt > other.askedAt
}

func (w *Wire) addCopy(source *original, seen Seen) congestion.Kind {
	source.missing = source.missing && seen.Fate.Drop != link.NotDropped
	switch {
	case !source.lost():
		return congestion.Pad
	case seen.SentAt-source.askedAt < w.RTT:
		return congestion.Replica
	}
	source.askedAt = seen.SentAt
	return congestion.Resend
}

func (w *Wire) remember(seen Seen) {
	if w.bySeq == nil {
		w.bySeq, w.byFrame = map[uint16]*original{}, map[uint32][]*original{}
	}
	source := &original{Seen: seen, askedAt: seen.SentAt, missing: seen.Fate.Drop != link.NotDropped}
	w.bySeq[seen.Seq] = source
	w.byFrame[seen.Timestamp] = append(w.byFrame[seen.Timestamp], source)
}
