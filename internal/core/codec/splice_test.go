package codec

import (
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"
)

func TestPictureIDsFollowOnAcrossACut(t *testing.T) {
	// Each case has a payload before the cut, and then pairs of a payload after it and what that becomes.
	for name, c := range map[string]struct {
		codec    string
		payloads [][]byte
	}{
		"VP8 with layers, a loss and a late packet": {"video/VP8", [][]byte{
			{0x90, 0xe0, 0x81, 0x00, 7, 0x00, 9},
			{0x90, 0xe0, 0xff, 0xff, 255, 0x00, 9}, {0x90, 0xe0, 0x81, 0x01, 8, 0x00, 9},
			{0x90, 0xe0, 0x80, 0x01, 0, 0x00, 9}, {0x90, 0xe0, 0x81, 0x03, 9, 0x00, 9},
			{0x90, 0xe0, 0x80, 0x00, 255, 0x40, 9}, {0x90, 0xe0, 0x81, 0x02, 8, 0x40, 9},
		}},
		"VP8 with short IDs that wrap": {"video/VP8", [][]byte{
			{0x90, 0x80, 0x81, 0x00, 9},
			{0x90, 0x80, 0x7f, 9}, {0x90, 0x80, 0x81, 0x01, 9},
			{0x90, 0x80, 0x00, 9}, {0x90, 0x80, 0x81, 0x02, 9},
		}},
		"VP8 with no ID": {"video/VP8", [][]byte{{0x90, 0x80, 0x81, 0x00, 9}, {0x10, 0, 9}, {0x10, 0, 9}}},
		"VP9 with layers": {"video/VP9", [][]byte{
			{0xa8, 0xff, 0xff, 0x00, 255, 9},
			{0xa8, 0x05, 0x00, 40, 9}, {0xa8, 0x80, 0x00, 0x00, 0, 9},
			{0xe8, 0x06, 0x20, 40, 9}, {0xe8, 0x80, 0x01, 0x20, 0, 9},
		}},
		"VP9 in flexible mode, which has no TL0PICIDX": {"video/VP9", [][]byte{
			{0xb8, 0x80, 0x10, 0x00, 9, 9},
			{0xf8, 0x90, 0x00, 0x00, 2, 9}, {0xf8, 0x80, 0x11, 0x00, 2, 9},
		}},
	} {
		var s Splicer
		now, format := time.Now(), FormatOf(c.codec)
		s.Cut(now, &rtp.Header{}, ClockRate)
		got, _ := s.Rewrite(now, &rtp.Header{}, c.payloads[0], format)
		require.Equal(t, c.payloads[0], got, name)
		s.Cut(now, &rtp.Header{SequenceNumber: 1}, ClockRate)
		for i := 1; i < len(c.payloads); i += 2 {
			got, _ = s.Rewrite(now, &rtp.Header{SequenceNumber: uint16(i)}, c.payloads[i], format)
			require.Equal(t, c.payloads[i+1], got, name)
		}
	}
}

func TestCopiesAndLatePacketsAreNoRestart(t *testing.T) {
	var p Position
	now := time.Now()
	place := func(seq uint16, after time.Duration) Place {
		now = now.Add(after)
		keyframe := []byte{0x10, 0}
		return p.Place(now, &rtp.Header{SequenceNumber: seq, Timestamp: 500 * uint32(seq)}, keyframe,
			FormatOf("video/VP8"), ClockRate)
	}
	require.Equal(t, Restart, place(1000, 0))
	require.Equal(t, Newest, place(1500, 3*time.Second))
	for seq := range uint16(400) {
		require.Equal(t, Late, place(1001+seq, 0), "resends after an outage")
	}
	require.Equal(t, Newest, place(1501, time.Second))
	for seq := range uint16(50) {
		require.Equal(t, Late, place(1501-seq%10, 100*time.Millisecond), "padding while the picture is still")
	}
}

func FuzzNoPayloadPanics(f *testing.F) {
	for _, seed := range [][]byte{{0x90, 0xe0, 0x81}, {0xa8, 0xff}, {0x78, 0, 0, 0x67}, {33 << 1, 1, 0xff, 0xff}} {
		f.Add(seed)
	}
	f.Fuzz(func(_ *testing.T, payload []byte) {
		for _, format := range formats {
			s, sets := Splicer{spliced: true}, ParameterSets{Format: format}
			s.Rewrite(time.Now(), &rtp.Header{}, payload, format)
			format.StartsKeyframe(payload)
			sets.Before(payload)
			sets.Complete(payload)
		}
	})
}
