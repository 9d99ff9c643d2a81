package rtsp

import (
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"
	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/media"
)

// joined sends H.264 pictures of three slices each, and returns the slices' names of each frame that comes out.
// The first and the third picture are key frames.
func joined(t *testing.T, marksSlices bool, lost string) (frames []string) {
	_, _, v, err := findVideo(&description.Session{Medias: []*description.Media{
		{Formats: []format.Format{&format.H264{PacketizationMode: 1}}},
	}})
	require.NoError(t, err)
	v.take = func(frame media.Frame) error {
		names := ""
		for _, unit := range strings.Split(string(frame.Coded.Data), "\x00\x00\x00\x01")[1:] {
			names += unit[2:]
		}
		frames = append(frames, names)
		return nil
	}
	for i, name := range "abcdefghijklm" {
		picture, slice := i/3, i%3
		packet := &rtp.Packet{
			Header: rtp.Header{
				SequenceNumber: uint16(i), Timestamp: uint32(picture), Marker: marksSlices || slice == 2,
			},
			Payload: []byte{"\x65\x41\x65\x41\x41"[picture], "\x80\x40\x20"[slice], byte(name)},
		}
		if string(name) != lost {
			require.NoError(t, v.add(packet, firstTime+time.Duration(picture)))
		}
	}
	return frames
}

func TestAMarkerBitOnEverySliceGivesWholePictures(t *testing.T) {
	require.Equal(t, []string{"abc", "def", "ghi", "jkl"}, joined(t, false, ""))
	require.Equal(t, []string{"a", "abc", "def", "ghi", "jkl"}, joined(t, true, ""))
}

func TestAKeyFrameThatLostASliceIsNotPassedOn(t *testing.T) {
	for _, lost := range []string{"g", "h", "i"} {
		require.Equal(t, []string{"abc", "def"}, joined(t, false, lost), lost)
	}
	require.Equal(t, []string{"abc", "ghi", "jkl"}, joined(t, false, "f"))
}

func TestSoundWithASampleRateOfZeroIsLeftOut(t *testing.T) {
	config := &mpeg4audio.AudioSpecificConfig{}
	require.NoError(t, config.Unmarshal([]byte{0x17, 0x80, 0, 0, 0x10}))
	require.Nil(t, soundOf(&format.MPEG4Audio{Config: config, SizeLength: 13}))
}
