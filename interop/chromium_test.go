//go:build interop

package interop

import (
	"io"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/pion/rtcp"
	"github.com/pion/transport/v5/packetio"
	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/internal/testutil/browsertest"
)

// inChromium plays a sender's video in a page. The query "?inspect" has the page report each frame's checksum too.
func inChromium(t *testing.T, s *sender, query string) *viewer {
	v := newViewer(t, s)
	browsertest.Open(t, v.url+query)
	return v
}

func (s *sender) encoding() webrtc.RTPEncodingParameters {
	return s.conn.GetSenders()[0].GetParameters().Encodings[0]
}

func TestChromiumPlaysAcrossAChangeOfSizeAndThroughLoss(t *testing.T) {
	t.Parallel()
	s := newSender(t)
	v := inChromium(t, s, "")
	v.plays(t)
	s.width.Store(480)
	v.plays(t)
	v.playsThroughLoss(t)
	v.requireNoKeyframeRequest(t)
	require.False(t, s.conn.Stats().Fallback)
}

// Chromium's feedback names the SSRC of the last packet it got. With padding that is mostly the RTX stream's,
// and Pion by itself passes on no RTCP for that.
func TestChromiumAcksPadding(t *testing.T) {
	t.Parallel()
	const enough = 200
	spy := &ackSpy{Controller: config.Config{Algorithm: config.Copa}.Controller(), waiting: map[int64]bool{}}
	var feedback feedbackCount
	s := newSender(t,
		brisk.WithController(func() congestion.Controller { return spy }),
		brisk.WithSettings(func(settings *webrtc.SettingEngine) { settings.BufferFactory = feedback.newBuffer }))
	v := inChromium(t, s, "")
	rtx := uint32(s.encoding().RTX.SSRC)

	v.await(t, "feedback that names the RTX stream", func([]report) bool { return feedback.naming(rtx) >= 10 })
	v.await(t, "padding to be acked", func([]report) bool { acked, _ := spy.padding(); return acked >= enough })
	acked, passedOver := spy.padding()
	// Loopback loses nothing, but a packet may beat the end of the handshake, or meet a full socket.
	require.LessOrEqual(t, passedOver, acked/50, "padding that got no ack")
}

// ackSpy follows the padding that a controller is told of.
type ackSpy struct {
	congestion.Controller
	mu      sync.Mutex
	waiting map[int64]bool
	acked   int
	newest  int64
}

func (s *ackSpy) OnSent(packet congestion.Packet) {
	s.Controller.OnSent(packet)
	s.mu.Lock()
	defer s.mu.Unlock()
	if packet.Kind == congestion.Pad {
		s.waiting[packet.Seq] = true
	}
}

func (s *ackSpy) OnFeedback(feedback congestion.Feedback) {
	s.Controller.OnFeedback(feedback)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, ack := range feedback.Acks {
		if s.newest = max(s.newest, ack.Seq); s.waiting[ack.Seq] {
			delete(s.waiting, ack.Seq)
			s.acked++
		}
	}
}

// padding counts the packets that were acked, and those that were not although a later one was.
func (s *ackSpy) padding() (acked, passedOver int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for seq := range s.waiting {
		if seq < s.newest {
			passedOver++
		}
	}
	return s.acked, passedOver
}

// feedbackCount counts transport feedback by the SSRC that it names.
type feedbackCount struct{ bySSRC sync.Map }

func (c *feedbackCount) naming(ssrc uint32) int32 {
	if buffer, found := c.bySSRC.Load(ssrc); found {
		return buffer.(*countingBuffer).feedback.Load()
	}
	return 0
}

func (c *feedbackCount) newBuffer(kind packetio.BufferPacketType, ssrc uint32) io.ReadWriteCloser {
	reader, _ := io.Pipe()
	buffer := &countingBuffer{ReadCloser: reader}
	if kind == packetio.RTCPBufferPacket {
		c.bySSRC.Store(ssrc, buffer)
	}
	return buffer
}

// countingBuffer gives its reader nothing until it is closed.
type countingBuffer struct {
	io.ReadCloser
	feedback atomic.Int32
}

func (b *countingBuffer) Write(packet []byte) (int, error) {
	var header rtcp.Header
	if header.Unmarshal(packet) == nil && header.Type == rtcp.TypeTransportSpecificFeedback &&
		header.Count == rtcp.FormatTCC {
		b.feedback.Add(1)
	}
	return len(packet), nil
}
