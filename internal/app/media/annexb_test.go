package media

import (
	"bytes"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// These parameter sets have the ids 0, 0 and 1.
const sps, pps0, pps1, recoveryPoint = "\x67B\x01\x1e\x80", "\x68\x80", "\x68\x40", "\x06\x01\x01x\x06\x01y"

// A slice that starts with "é" has its first bit set, as the first of a picture has.

// join returns the units of a frame, with a bar before each.
func join(t *testing.T, video *AnnexB, units ...string) string {
	var all [][]byte
	for _, unit := range units {
		all = append(all, []byte(unit))
	}
	got := &collected{}
	require.NoError(t, video.Join(all, 0, got.Video))
	if got.frames == nil {
		return ""
	}
	return regexp.MustCompile("\x00?\x00\x00\x01").ReplaceAllString(string(got.frames[0].Coded.Data), "|")
}

func TestFramesStartAtAKeyFrameAndEachHasAllTheParameterSets(t *testing.T) {
	video := NewAnnexB("video/H264")
	require.Empty(t, join(t, video, sps, pps0))
	require.Empty(t, join(t, video, "\x41slice"))
	require.Equal(t, "|"+sps+"|"+pps0+"|\x65éidr", join(t, video, "\x09\xf0", "\x65éidr"))
	require.Equal(t, "|\x41slice", join(t, video, "\x41slice"))
	require.Empty(t, join(t, video, pps1))
	require.Equal(t, "|"+pps1+"|\x41slice", join(t, video, "\x41slice"))
	video.AwaitKeyframe()
	require.Empty(t, join(t, video, "\x41slice"))
	require.Equal(t, "|"+sps+"|"+pps0+"|"+pps1+"|\x65éidr", join(t, video, "\x65éidr"))
}

func TestIntraRefreshIsDecodedAndIsNotCopied(t *testing.T) {
	video := NewAnnexB("video/H264")
	video.ForDecoder = true
	require.Empty(t, join(t, video, sps, pps0, "\x41slice"))
	require.Equal(t, "|"+sps+"|"+pps0+"|"+recoveryPoint+"|\x41slice", join(t, video, recoveryPoint, "\x41slice"))

	video = NewAnnexB("video/H264")
	require.Empty(t, join(t, video, recoveryPoint, "\x41slice"))
	require.Empty(t, join(t, video, recoveryPoint, "\x41slice"))
	err := video.Join([][]byte{[]byte(recoveryPoint), []byte("\x41slice")}, time.Second, nil)
	require.ErrorContains(t, err, "turn off intra refresh in its encoder, or leave out --codec copy")
}

func FuzzJoin(f *testing.F) {
	f.Add([]byte("\x67s|\x68p|\x06\x06\x01x|\x65é||\x40\x01v|\x42\x01s|\x44\x01p|\x26\x01é"))
	f.Fuzz(func(t *testing.T, input []byte) {
		for _, video := range []*AnnexB{NewAnnexB("video/H264"), NewAnnexB("video/H265")} {
			_ = video.Join(bytes.Split(input, []byte("|")), 0, func(frame Frame) error {
				require.True(t, frame.Coded.Keyframe, "a stream starts with a key frame")
				return nil
			})
		}
	})
}
