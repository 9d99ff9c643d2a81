package receive

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/flexfec"
)

// Config sets up a [Receiver]. Its callbacks run inside [Receiver.HandleRTP].
type Config struct {
	Behaviour Behaviour
	Feedback  Feedback
	// TransportSeqID is the id of the header extension that [TransportCC] reports on.
	TransportSeqID uint8
	// FeedbackInterval fixes the time between reports. Zero leaves it to the behaviour.
	FeedbackInterval time.Duration
	// RTT spaces repeated NACKs. Zero learns it from the time that resends take.
	RTT time.Duration
	// MaxBitrate, if set, is a cap that is sent as REMB, as a server sends a room's limit.
	MaxBitrate congestion.Rate
	// NeverAckRepair leaves RTX and FEC packets out of the feedback, as some servers do.
	NeverAckRepair bool
	// NearWrap starts the feedback count and the feedback clock a few seconds before they wrap.
	NearWrap bool

	// OnFrame, if set, is given each frame at the moment it can be decoded.
	OnFrame func(Frame)
	// OnArrival, if set, is told of each copy of each media packet.
	OnArrival func(Arrival)
	// OnPacket, if set, is told of each RTP packet as it comes off the wire, before anything it causes.
	OnPacket func(Packet)
}

// Feedback is a format of congestion feedback.
type Feedback uint8

// The formats of congestion feedback. Receiver reports are sent with all of them.
const (
	TransportCC Feedback = iota
	RFC8888
	NoFeedback
)

// Stream describes one track, as SDP does.
type Stream struct {
	// Codec is that of every packet, unless Codecs is set. That maps each payload type, RTX's too, to a codec of the
	// same kind, and the sender may change between them.
	Codec  Codec
	Codecs map[uint8]Codec
	SSRC   uint32
	// RTXSSRC and FECSSRC are zero where there is no RTX or no FlexFEC.
	RTXSSRC, FECSSRC uint32
	// Mutable is the header extensions that FlexFEC leaves out of its parity.
	Mutable flexfec.Mutable
	// NoNACK is set where resends were not negotiated.
	NoNACK bool
	// ParameterSets has the NAL units of H.264's sprop-parameter-sets.
	ParameterSets [][]byte
}

// Frame is a compressed picture, or a packet of sound, that can be decoded.
type Frame struct {
	SSRC  uint32
	Codec Codec
	// Data is valid only during the call. H.264 is in Annex B form.
	Data []byte
	// Timestamp is the RTP timestamp, and Elapsed its distance from that of the stream's first frame.
	Timestamp uint32
	Elapsed   time.Duration
	// Captured is the timestamp on the sender's wall clock, which its tracks share, by the latest sender report.
	// It is zero until one has come.
	Captured time.Time
	Keyframe bool
	// Continues is set for further slices of the last frame's picture, which a marker bit had seemed to end.
	Continues bool
	// Width and Height come from the latest key frame. They are zero for sound.
	Width, Height int
	// At is when the frame became decodable.
	At time.Time
}

// Via is the way that a media packet came.
type Via uint8

// The ways that a media packet comes.
const (
	First       Via = iota // on the media SSRC, unasked
	PlainResend            // on the media SSRC, after a NACK
	RTX
	FEC
)

// Arrival is one copy of a media packet.
type Arrival struct {
	// SSRC and Seq are those of the original, also when RTX or FEC brought it.
	SSRC      uint32
	Seq       uint16
	Timestamp uint32
	Via       Via
	// Duplicate is set if an earlier copy came, or a key frame has made the packet needless.
	Duplicate bool
	At        time.Time
}

// Packet is an RTP packet on the wire.
type Packet struct {
	// SSRC is that of the media stream, or the packet's own if it belongs to none.
	SSRC uint32
	// Via is First, RTX or FEC, by the SSRC that the packet was sent on.
	Via Via
	// Seq is the original's for a retransmission, else the packet's own.
	Seq       uint16
	Timestamp uint32
	// Size is without SRTP, UDP and IP.
	Size congestion.Bytes
	// Padding is set if it carries neither media nor parity.
	Padding bool
	At      time.Time
}

// Stats counts what a [Receiver] has seen. All but Jitter only grow.
type Stats struct {
	// Packets and Bytes count all RTP, padding and repair included.
	Packets int64
	Bytes   congestion.Bytes
	// Malformed counts the packets that could not be parsed.
	Malformed int64
	// Replayed counts the packets that the behaviour's replay window rejected. They are in no other count.
	// On a live connection SRTP rejects them first, and they are not counted.
	Replayed int64

	// Frames, Keyframes and VideoBytes count the video that became decodable.
	Frames, Keyframes int64
	VideoBytes        congestion.Bytes
	// Oversized counts the frames that were dropped for having more than [BufferPackets] packets.
	Oversized int64

	// Expected counts the media packets that were sent, going by their sequence numbers.
	// Lost counts those of them that were skipped when a later one came.
	Expected, Lost int64
	// Resent and Rebuilt count the packets whose first copy to arrive was a resend, or came from FEC.
	Resent, Rebuilt int64
	Duplicates      int64
	// Reordered counts the video packets that came by themselves after a later one, before any NACK for them.
	Reordered int64

	// Reports counts congestion feedback packets, NACKs the packets asked for, and PLIs the key frames.
	Reports, NACKs, PLIs int64
	// Jitter is the interarrival jitter of RFC 3550, on the stream where it is greatest.
	Jitter time.Duration
}
