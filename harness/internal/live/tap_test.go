package live

import (
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/harness/link"
)

func TestALabelKeepsAReplicaFromPassingForPadding(t *testing.T) {
	const media, rtx, parity = 1, 2, 3
	var record tap
	offer := func(ssrc uint32, seq uint16, payload int) {
		packet := rtp.Packet{
			Header: rtp.Header{Version: 2, SSRC: ssrc, SequenceNumber: seq}, Payload: make([]byte, payload),
		}
		data, err := packet.Marshal()
		require.NoError(t, err)
		record.add(link.Packet{Data: data}, time.Second, link.Fate{})
	}
	offer(media, 40, 100)
	offer(rtx, 9, 102)
	offer(parity, 0, 120)
	record.add(link.Packet{Data: rtcpReport}, time.Second, link.Fate{})
	streams := map[uint32]congestion.Kind{rtx: congestion.Resend, parity: congestion.Parity}

	want := []score.Packet{
		{SentAt: time.Second, Size: 140, Kind: congestion.Video, Seq: 40},
		{SentAt: time.Second, Size: 142, Kind: congestion.Pad, Seq: 40, Copy: true},
		{SentAt: time.Second, Size: 160, Kind: congestion.Parity},
		{SentAt: time.Second, Size: 48, Control: true},
	}
	require.Equal(t, want, record.log(streams, time.Second, nil))

	want[1].Kind, want[1].Copy = congestion.Replica, false
	labels := []label{{packetID: packetID{rtx, 9}, kind: congestion.Replica, carries: true, mediaSeq: 40}}
	require.Equal(t, want, record.log(streams, time.Second, labels))
}

func TestKindsAreInferredFromTheWire(t *testing.T) {
	const media, rtx, parity, audio, ms = 1, 2, 3, 4, time.Millisecond
	const lost, arrives = link.Lost, link.NotDropped
	video := func(seq uint16) rtp.Header { return rtp.Header{SSRC: media, SequenceNumber: seq} }
	resent := rtp.Header{SSRC: rtx}
	cases := []struct {
		why     string
		at      time.Duration
		header  rtp.Header
		payload int
		drop    link.Drop
		kind    congestion.Kind
		of      uint16
	}{
		{"arrives", 0, video(1), 1000, arrives, congestion.Video, 1},
		{"lost", 0, video(2), 1000, lost, congestion.Video, 2},
		{"lost too", 0, video(3), 1000, lost, congestion.Video, 3},
		{"last", 0, rtp.Header{SSRC: media, SequenceNumber: 4, Marker: true}, 1000, arrives, congestion.Video, 4},
		{"empty", 0, rtp.Header{SSRC: rtx, Padding: true}, 255, arrives, congestion.Pad, 0},
		{"empty, on the media stream", 0, rtp.Header{SSRC: media, Padding: true}, 255, arrives, congestion.Pad, 0},
		{"parity", 0, rtp.Header{SSRC: parity}, 9, arrives, congestion.Parity, 0},
		{"audio", 0, rtp.Header{SSRC: audio}, 9, arrives, congestion.Audio, 0},
		{"copy of one that arrived", 60 * ms, rtp.Header{SSRC: rtx, Marker: true}, 1002, arrives, congestion.Pad, 4},
		{"first resend", 60 * ms, resent, 1002, lost, congestion.Resend, 2},
		{"its neighbour's", 60 * ms, resent, 1002, arrives, congestion.Resend, 3},
		{"too soon for an answer", 80 * ms, resent, 1002, lost, congestion.Replica, 2},
		{"second round", 115 * ms, resent, 1002, arrives, congestion.Resend, 2},
		{"needless, but repair", 120 * ms, resent, 1002, arrives, congestion.Replica, 2},
		{"resend without RTX", 140 * ms, video(3), 1000, arrives, congestion.Resend, 3},
		{"matches nothing", 150 * ms, resent, 77, arrives, congestion.Pad, 0},
		{"a wrap later", time.Hour, rtp.Header{SSRC: media, SequenceNumber: 3, Timestamp: 9}, 9, arrives,
			congestion.Video, 3},
	}
	var record tap
	for _, c := range cases {
		c.header.Version = 2
		header, err := c.header.Marshal()
		require.NoError(t, err)
		record.add(link.Packet{Data: append(header, make([]byte, c.payload)...)}, c.at, link.Fate{Drop: c.drop})
	}
	streams := map[uint32]congestion.Kind{rtx: congestion.Resend, parity: congestion.Parity, audio: congestion.Audio}
	for i, packet := range record.log(streams, 50*ms, nil) {
		c := cases[i]
		require.Equal(t, c.kind, packet.Kind, c.why)
		require.Equal(t, c.of, packet.Seq, c.why)
		require.Equal(t, c.of != 0 && c.kind != congestion.Video, packet.Copy, c.why)
	}
}
