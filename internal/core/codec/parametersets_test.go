package codec

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func annexB(units ...[]byte) []byte {
	return bytes.Join(slices.Concat([][]byte{nil}, units), startCode)
}

func TestAKeyFrameGetsEveryParameterSetByID(t *testing.T) {
	// The ids 0 and 1 are the bits 1 and 010.
	h265SPS := func(id byte) []byte {
		// It has one sub-layer with a level of its own, and zeros that need escaping.
		return []byte{33 << 1, 1, 0x03, 1, 0x60, 0, 0, 3, 0, 0x90, 0, 0, 3, 0, 0, 3, 0, 0x5d, 0x40, 0, 0x5a, id}
	}
	for codec, c := range map[string]struct {
		head                                [][]byte
		otherSPS, pps1, newPPS1, key, delta []byte
	}{
		"video/H264": {
			[][]byte{{0x67, 66, 0, 31, 0x80}, {0x68, 0x80}},
			[]byte{0x67, 66, 0, 31, 0x40}, []byte{0x68, 0x41}, []byte{0x68, 0x42}, []byte{0x65, 1}, []byte{0x41, 1},
		},
		"video/H265": {
			[][]byte{{32 << 1, 1, 0x0c}, h265SPS(0x80), {34 << 1, 1, 0x80}},
			h265SPS(0x40), []byte{34 << 1, 1, 0x41}, []byte{34 << 1, 1, 0x42}, []byte{19 << 1, 1, 1}, []byte{2, 1, 1},
		},
	} {
		t.Run(codec, func(t *testing.T) {
			sets := ParameterSets{Format: FormatOf(codec)}
			unchanged := func(units ...[]byte) { require.Equal(t, annexB(units...), sets.Complete(annexB(units...))) }
			all := slices.Concat(c.head, [][]byte{c.pps1})
			unchanged(append(all, c.key, c.key)...)
			require.Equal(t, annexB(append(all, c.key)...), sets.Complete(annexB(c.key)))

			unchanged(c.newPPS1, c.delta)
			sets.StartFrame()
			require.Equal(t, slices.Concat(c.head, [][]byte{c.newPPS1}), sets.Before(c.key))
			require.Empty(t, sets.Before(c.key), "a second slice")

			// An SPS with a new id ends the old sets, or an encoder that counts its ids up would pile them up.
			unchanged(append(slices.Clone(c.head[:len(c.head)-2]), c.otherSPS, c.pps1, c.key)...)
		})
	}
}
