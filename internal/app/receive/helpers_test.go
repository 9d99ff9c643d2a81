package receive_test

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/receive"
)

const (
	mediaSSRC, rtxSSRC, fecSSRC = 100, 200, 300
	transportSeqID              = 5
	ms                          = time.Millisecond
	// packetData is how much of a frame one packet carries.
	packetData = 100
)

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// rig is a receiver, a clock, and just enough of a sender.
type rig struct {
	*receive.Receiver
	t   require.TestingT
	now time.Time

	seq, rtxSeq, transportSeq uint16
	timestamp                 uint32
	sent                      map[uint32][]byte

	frames  []receive.Frame
	replies []reply
}

type reply struct {
	at     time.Duration
	packet rtcp.Packet
}

// newRig starts every counter just before its wrap.
func newRig(t require.TestingT, config receive.Config) *rig {
	r := &rig{t: t, now: start, seq: 65533, rtxSeq: 65534, transportSeq: 65532, timestamp: 1<<32 - 7000,
		sent: map[uint32][]byte{}}
	config.TransportSeqID = transportSeqID
	config.OnFrame = func(frame receive.Frame) {
		frame.Data = bytes.Clone(frame.Data)
		r.frames = append(r.frames, frame)
	}
	r.Receiver = receive.New(config, receive.Stream{SSRC: mediaSSRC, RTXSSRC: rtxSSRC, FECSSRC: fecSSRC})
	return r
}

func (r *rig) keyframe(packets int) []*rtp.Packet { return r.frame(0, packets) }
func (r *rig) delta(packets int) []*rtp.Packet    { return r.frame(1, packets) }

// frame returns the packets of a 640x360 VP8 frame that differs from every other.
func (r *rig) frame(tag byte, count int) []*rtp.Packet {
	r.timestamp += 3000
	data := []byte{tag, 0, 0, 0x9D, 0x01, 0x2A, 0x80, 0x02, 0x68, 0x01}
	for len(data) < count*packetData {
		data = binary.BigEndian.AppendUint16(data, uint16(r.timestamp)+uint16(len(data)))
	}
	r.sent[r.timestamp] = data
	var packets []*rtp.Packet
	for i, payload := range new(codecs.VP8Payloader).Payload(packetData+1, data) {
		packets = append(packets, r.media(payload))
		packets[i].Marker = i == count-1
	}
	return packets
}

// media returns the next packet of the media SSRC, which is padding if it has no payload.
func (r *rig) media(payload []byte) *rtp.Packet {
	r.seq++
	header := rtp.Header{Version: 2, SSRC: mediaSSRC, SequenceNumber: r.seq - 1, Timestamp: r.timestamp}
	if payload == nil {
		header.Padding, header.PaddingSize = true, 255
	}
	return &rtp.Packet{Header: header, Payload: payload}
}

func (r *rig) rtx(original *rtp.Packet) *rtp.Packet {
	packet := original.Clone()
	packet.SSRC, packet.SequenceNumber = rtxSSRC, r.rtxSeq
	packet.Payload = append(binary.BigEndian.AppendUint16(nil, original.SequenceNumber), original.Payload...)
	r.rtxSeq++
	return packet
}

// wire numbers a packet as it leaves.
func (r *rig) wire(packet *rtp.Packet) []byte {
	packet = packet.Clone()
	require.NoError(r.t, packet.SetExtension(transportSeqID, binary.BigEndian.AppendUint16(nil, r.transportSeq)))
	r.transportSeq++
	raw, err := packet.Marshal()
	require.NoError(r.t, err)
	return raw
}

func (r *rig) send(packets ...*rtp.Packet) {
	for _, packet := range packets {
		r.arrive(r.wire(packet))
	}
}

// arrive also spoils its copy afterwards, as a caller that reuses a buffer would.
func (r *rig) arrive(raw []byte) {
	buffer := bytes.Clone(raw)
	r.HandleRTP(r.now, buffer)
	clear(buffer)
	r.wait(0)
}

// wait lets time pass, and polls just when the receiver asks.
func (r *rig) wait(d time.Duration) {
	end := r.now.Add(d)
	for next := r.Next(); !next.IsZero() && !next.After(end); next = r.Next() {
		if next.After(r.now) {
			r.now = next
		}
		for raw := r.Poll(r.now); raw != nil; raw = r.Poll(r.now) {
			packets, err := rtcp.Unmarshal(raw)
			require.NoError(r.t, err)
			r.replies = append(r.replies, reply{r.now.Sub(start), packets[0]})
		}
		after := r.Next()
		require.True(r.t, after.IsZero() || after.After(r.now), "a caller would spin")
	}
	r.now = end
}

// replies returns the RTCP of one type, and when each was sent.
func replies[T rtcp.Packet](r *rig) (packets []T, times []time.Duration) {
	for _, reply := range r.replies {
		if packet, ok := reply.packet.(T); ok {
			packets, times = append(packets, packet), append(times, reply.at)
		}
	}
	return packets, times
}

func times[T rtcp.Packet](r *rig) []time.Duration {
	_, at := replies[T](r)
	return at
}

// requireFrames checks that just these frames, counted from 1 in the order they were made, came whole.
func (r *rig) requireFrames(numbers ...int) {
	var got []int
	for _, frame := range r.frames {
		require.Equal(r.t, r.sent[frame.Timestamp], frame.Data)
		got = append(got, len(r.sent)-int((r.timestamp-frame.Timestamp)/3000))
	}
	require.Equal(r.t, numbers, got)
}
