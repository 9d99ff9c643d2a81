package score

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
)

func TestWireInfersKinds(t *testing.T) {
	gone := link.Fate{Drop: link.Lost}
	wire := Wire{RTT: 50 * ms}
	for _, c := range []struct {
		why  string
		seen Seen
		kind congestion.Kind
		of   uint16
	}{
		{"arrives", Seen{Seq: 1, Payload: 1000}, congestion.Video, 1},
		{"lost", Seen{Seq: 2, Payload: 1000, Fate: gone}, congestion.Video, 2},
		{"lost too", Seen{Seq: 3, Payload: 1000, Fate: gone}, congestion.Video, 3},
		{"ends the frame", Seen{Seq: 4, Payload: 1000, Marker: true}, congestion.Video, 4},
		{"empty", Seen{Stream: RTXStream, Padded: true, Payload: 255}, congestion.Pad, 0},
		{"empty, on the media stream", Seen{Padded: true, Payload: 255}, congestion.Pad, 0},
		{"parity", Seen{Stream: FECStream}, congestion.Parity, 0},
		{"audio", Seen{Stream: AudioStream}, congestion.Audio, 0},
		{"copy of one that arrived", Seen{SentAt: 60 * ms, Stream: RTXStream, Payload: 1002, Marker: true},
			congestion.Pad, 4},
		{"first resend", Seen{SentAt: 60 * ms, Stream: RTXStream, Payload: 1002, Fate: gone}, congestion.Resend, 2},
		{"its neighbour's", Seen{SentAt: 60 * ms, Stream: RTXStream, Payload: 1002}, congestion.Resend, 3},
		{"too soon for an answer", Seen{SentAt: 80 * ms, Stream: RTXStream, Payload: 1002, Fate: gone},
			congestion.Replica, 2},
		{"second round", Seen{SentAt: 115 * ms, Stream: RTXStream, Payload: 1002}, congestion.Resend, 2},
		{"needless, but repair", Seen{SentAt: 120 * ms, Stream: RTXStream, Payload: 1002}, congestion.Replica, 2},
		{"resend without RTX", Seen{SentAt: 140 * ms, Seq: 3, Payload: 1000}, congestion.Resend, 3},
		{"matches nothing", Seen{SentAt: 150 * ms, Stream: RTXStream, Payload: 77}, congestion.Pad, 0},
	} {
		packet := wire.Infer(c.seen)
		require.Equal(t, c.kind, packet.Kind, c.why)
		require.Equal(t, c.of, packet.Seq, c.why)
		require.Equal(t, c.of != 0 && c.kind != congestion.Video, packet.Copy, c.why)
	}
}

func TestWireSurvivesWrap(t *testing.T) {
	var wire Wire
	for i := range 70_000 {
		packet := wire.Infer(Seen{SentAt: time.Duration(i) * ms, Seq: uint16(i), Timestamp: uint32(i / 4)})
		if packet.Kind != congestion.Video {
			t.Fatalf("packet %d is of kind %d", i, packet.Kind)
		}
	}
}
