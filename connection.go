package brisk

import (
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/interceptors"
	"github.com/brisk-rtc/brisk/vidaptive"
)

// Connection is a PeerConnection that Brisk sends on. It is safe for concurrent use.
type Connection struct {
	*webrtc.PeerConnection
	shell *interceptors.Connection
}

// Stats returns the connection's statistics.
func (c *Connection) Stats() Stats { return c.shell.Stats() }

// Stream returns Brisk's view of the video that a sender of this connection carries.
func (c *Connection) Stream(sender *webrtc.RTPSender) *Stream {
	s := &Stream{connection: c}
	if encodings := sender.GetParameters().Encodings; len(encodings) > 0 {
		s.ssrc = uint32(encodings[0].SSRC)
	}
	for _, transceiver := range c.GetTransceivers() {
		if transceiver.Sender() == sender {
			s.transceiver = transceiver
		}
	}
	return s
}

// Stream is one outgoing video. It is safe for concurrent use.
type Stream struct {
	connection  *Connection
	transceiver *webrtc.RTPTransceiver
	ssrc        uint32
}

// Plan says what to do with a camera frame: skip it, or encode it at a bitrate and size, perhaps as a key frame.
type Plan = vidaptive.Plan

// NextFrame decides on a camera frame of the given size. Call it for every frame, just before
// the encoder, and write the result to the track before the next call. Until the connection
// is up, every frame is skipped.
func (s *Stream) NextFrame(width, height int, capturedAt time.Time) Plan {
	mid := ""
	if s.transceiver != nil {
		mid = s.transceiver.Mid()
	}
	frame := vidaptive.Frame{Size: vidaptive.Size{Width: width, Height: height}, CapturedAt: capturedAt}
	return s.connection.shell.Plan(s.ssrc, mid, frame)
}

// Stats returns the stream's statistics. They are zero until it is negotiated, and after it is removed.
func (s *Stream) Stats() StreamStats {
	stats, _ := s.connection.shell.StreamStats(s.ssrc)
	return stats
}
