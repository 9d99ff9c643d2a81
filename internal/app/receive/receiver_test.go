package receive_test

import (
	"encoding/binary"
	"testing"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/receive"
)

func TestMalformedPacketsAreIgnored(t *testing.T) {
	r := newRig(t, receive.Config{})
	padded := r.wire(r.media(nil))
	r.arrive(nil)
	r.arrive(padded[:11])
	r.arrive(append(padded[:30:30], 255)) // more padding than packet
	r.arrive(append(padded, make([]byte, 2000)...))
	r.send(r.media([]byte{0x90})) // a VP8 descriptor that stops short
	r.HandleRTCP(r.now, []byte{0x80})
	r.send(r.keyframe(1)...)

	require.EqualValues(t, 2, r.Stats().Packets)
	r.requireFrames(1)
}

func TestSoundIsPlayedAsItComes(t *testing.T) {
	r := newRig(t, receive.Config{})
	r.AddStream(receive.Stream{Codec: receive.Opus, SSRC: 7})
	for _, seq := range []uint16{1, 3, 2} {
		r.send(&rtp.Packet{Header: rtp.Header{Version: 2, SSRC: 7, SequenceNumber: seq, Timestamp: 960 * uint32(seq)},
			Payload: []byte{1}})
	}
	require.Len(t, r.frames, 2)
	require.Equal(t, 40*ms, r.frames[1].Elapsed)
	require.Empty(t, times[*rtcp.TransportLayerNack](r))
}

func TestBehaviourNames(t *testing.T) {
	var behaviour receive.Behaviour
	require.NoError(t, behaviour.UnmarshalText([]byte("Pion")))
	require.Equal(t, receive.StockPion, behaviour)
	require.ErrorContains(t, behaviour.UnmarshalText([]byte("safari")),
		"brisk, browser, pion, mediamtx, janus, mediasoup or livekit")
}

// BenchmarkPacket is the cost of one full packet of a 5 Mbps stream, with its share of feedback.
func BenchmarkPacket(b *testing.B) {
	const perFrame = 17
	r := newRig(b, receive.Config{})
	var frame [][]byte
	for _, packet := range r.keyframe(perFrame) {
		frame = append(frame, append(r.wire(packet), make([]byte, 1100)...))
	}
	receiver := receive.New(receive.Config{Behaviour: receive.Browser, TransportSeqID: transportSeqID},
		receive.Stream{SSRC: mediaSSRC})
	b.ReportAllocs()
	for i, now := 0, start; b.Loop(); i, now = i+1, now.Add(2*ms) {
		raw := frame[i%perFrame]
		binary.BigEndian.PutUint16(raw[2:], uint16(i))
		binary.BigEndian.PutUint32(raw[4:], uint32(i/perFrame*3000))
		binary.BigEndian.PutUint16(raw[17:], uint16(i))
		receiver.HandleRTP(now, raw)
		for !receiver.Next().After(now) {
			receiver.Poll(now)
		}
	}
	require.EqualValues(b, b.N/perFrame, receiver.Stats().Frames)
}
