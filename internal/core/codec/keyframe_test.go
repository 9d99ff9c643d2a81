package codec

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestKeyframesAreRecognised(t *testing.T) {
	for codec, c := range map[string]struct{ key, other [][]byte }{
		"video/VP8": {
			key:   [][]byte{{0x10, 0}, {0x90, 0x80, 0x81, 0x01, 0}},
			other: [][]byte{{0x10, 1}, {0x00, 0}, {0x11, 0}, {0x90, 0x80, 0x80, 0x00, 1}},
		},
		"video/VP9": {
			key:   [][]byte{{0x08, 0}, {0x28, 0x00, 0, 0}},
			other: [][]byte{{0x48, 0}, {0x00, 0}, {0x28, 0x02, 0, 0}},
		},
		"video/AV1": {key: [][]byte{{0x18, 0}}, other: [][]byte{{0x10, 0}}},
		"video/H264": {
			key:   [][]byte{{0x67, 0}, {0x65, 0}, {0x7c, 0x85, 0}, {0x78, 0, 2, 0x09, 0, 0, 2, 0x67, 0}},
			other: [][]byte{{0x41, 0}, {0x7c, 0x05, 0}, {0x7c, 0x81, 0}, {0x78, 0xff, 0xff, 0x09, 0x67}},
		},
		"video/H265": {
			key:   [][]byte{{32 << 1, 1, 0}, {19 << 1, 1, 0}, {49 << 1, 1, 0x80 | 19}, {48 << 1, 1, 0, 2, 33 << 1, 1}},
			other: [][]byte{{1 << 1, 1, 0}, {49 << 1, 1, 19}, {49 << 1, 1, 0x80 | 1}},
		},
	} {
		isKey := FormatOf(codec).StartsKeyframe
		for _, payload := range c.key {
			require.True(t, isKey(payload), "%s % x", codec, payload)
			for cut := range payload {
				require.NotPanics(t, func() { isKey(payload[:cut]) })
			}
		}
		for _, payload := range c.other {
			require.False(t, isKey(payload), "%s % x", codec, payload)
		}
	}
	require.Nil(t, FormatOf("audio/opus").StartsKeyframe)
}
