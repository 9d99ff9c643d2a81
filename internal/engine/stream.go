package engine

import (
	"time"

	"github.com/gammazero/deque"
	"github.com/pion/rtp"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/flexfec"
	"github.com/brisk-rtc/brisk/vidaptive"
)

// StreamConfig is what was negotiated for one outgoing stream. A zero SSRC or id means "not negotiated".
type StreamConfig struct {
	Audio     bool
	ClockRate uint32

	SSRC, RTXSSRC, FECSSRC                      uint32
	PayloadType, RTXPayloadType, FECPayloadType uint8

	Extensions Extensions
	// Mutable names any further extensions that parity must leave out. Those in Extensions need not be in it.
	Mutable flexfec.Mutable
	// CCFB is set if the receiver sends RFC 8888 feedback.
	CCFB bool
	// MID is the stream's media section, if known. Packets that lack it are given it.
	MID string
}

// Extensions are the ids of the RTP header extensions that the engine writes.
type Extensions struct {
	TransportSeq, AbsSendTime, MID, RID, RepairedRID uint8
}

// Stream is one outgoing RTP stream with its RTX and FEC.
type Stream struct {
	engine  *Engine
	config  StreamConfig
	removed bool

	queue  deque.Deque[*packet]
	queued congestion.Bytes
	// header and mid are scratch space for Write.
	header rtp.Header
	mid    []byte

	numbering numbering
	rtxSeq    uint16
	history   history
	repair    streamRepair

	// writing is the frame whose packets the application is handing over.
	writing frameInProgress
	// cadence follows the camera where frames are planned, and the writes where they are not.
	cadence vidaptive.Cadence
	planner *vidaptive.Planner
	// planned is the last plan to encode, until that frame is written.
	planned plannedFrame

	lastFIR firRequest
	report  reportState
	stats   StreamStats
}

type frameInProgress struct {
	timestamp  uint32
	capturedAt time.Time
	alpha      float64
	size       congestion.Bytes
	// open is set until the frame's last packet is written, and dropped if the queue was dropped meanwhile.
	open, dropped bool
}

// Config returns what the stream was added with.
func (s *Stream) Config() StreamConfig { return s.config }

// SetMID names the stream's media section, for packets written from now on.
func (s *Stream) SetMID(mid string) { s.config.MID, s.mid = mid, []byte(mid) }

// tracked reports whether the receiver acks this stream's packets.
func (s *Stream) tracked() bool { return s.config.Extensions.TransportSeq != 0 || s.config.CCFB }

// idleAfter is how long after its last frame a stream stops having a share of the rate, and padding.
const idleAfter = time.Second

func (s *Stream) active(now time.Time) bool {
	return now.Sub(s.cadence.Last()) < idleAfter+s.cadence.Interval()
}

func (s *Stream) queueAge(now time.Time) time.Duration {
	if s.queue.Len() == 0 {
		return 0
	}
	return now.Sub(s.queue.Front().queuedAt)
}

// dropQueue gives up all that waits. The frames after it could not be decoded, so it asks for a key frame.
func (s *Stream) dropQueue(now time.Time) {
	for s.queue.Len() > 0 {
		p := s.queue.PopFront()
		s.numbering.drop(p.seq)
		if p.endsFrame {
			s.stats.FramesDropped++
		}
		s.engine.pool.put(p)
	}
	s.queued = 0
	s.writing.dropped = s.writing.open
	s.requestKeyframe(now)
}

// numbering gives media packets their sequence numbers as they leave. The wire's number is the
// application's plus a shift, so that its own gaps stay, while packets dropped here leave none.
type numbering struct {
	started bool
	// written and sent are the highest of the application's numbers to have come and left.
	written, sent int64
	shift         int64
	// shiftedAt is the application's number at which the shift last changed. A packet from
	// before that has lost its place.
	shiftedAt int64
}

// accept returns the unwrapped number of a packet, and whether there is still a place for it.
func (n *numbering) accept(seq uint16) (int64, bool) {
	if !n.started {
		// Room below the first packet, for ones that were reordered before they were written.
		first := int64(seq) + 1<<16
		*n = numbering{started: true, written: first, sent: first - 1}
	}
	unwrapped := unwrap(seq, n.written)
	if n.written-unwrapped > maxMisorder {
		// The source has restarted its numbers: that is a jump forward, not a late packet.
		unwrapped += 1 << 16
	}
	n.written = max(n.written, unwrapped)
	return unwrapped, unwrapped > n.shiftedAt
}

// maxMisorder is beyond SRTP's replay window in browsers, so no packet that late could be of use.
const maxMisorder = 2048

func (n *numbering) leave(seq int64) int64 {
	n.sent = max(n.sent, seq)
	return seq + n.shift
}

func (n *numbering) drop(seq int64) {
	if seq > n.sent {
		n.shift--
		n.shiftedAt = max(n.shiftedAt, seq)
	}
}

// insert takes a number for a packet that the application did not write. Nothing may be waiting.
func (n *numbering) insert() int64 {
	n.shift++
	n.shiftedAt = n.written
	return n.written + n.shift
}
