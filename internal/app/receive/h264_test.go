package receive_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/receive"
)

const (
	sps        = "\x67\x42\xc0\x1e\xd9\x00\xa0\x2f\xf9\x70\x11\x00\x00\x03\x00\x01\x00\x00\x03\x00\x3c\x0f\x16\x2e\x48"
	pps        = "\x68\xcb\x83"
	idr, slice = "\x65\x88idr", "\x41\x9aslice"
	startCode  = "\x00\x00\x00\x01"
)

// playH264 sends groups of NAL units, each group with a timestamp and a marker of its own. A unit that begins
// with "lost" is not sent.
func playH264(t *testing.T, inSDP [][]byte, groups ...[]string) (frames []string) {
	r := newRig(t, receive.Config{})
	r.Receiver = receive.New(receive.Config{OnFrame: func(frame receive.Frame) {
		require.Equal(t, strings.Contains(string(frame.Data), idr), frame.Keyframe)
		require.Equal(t, [2]int{640, 360}, [2]int{frame.Width, frame.Height})
		frames = append(frames, strings.ReplaceAll(string(frame.Data), startCode, "|"))
	}}, receive.Stream{Codec: receive.H264, SSRC: mediaSSRC, ParameterSets: inSDP})
	for _, units := range groups {
		r.timestamp += 3000
		for i, unit := range units {
			packet := r.media([]byte(unit))
			if packet.Marker = i == len(units)-1; unit != "lost" {
				r.send(packet)
			}
		}
	}
	return frames
}

func TestH264KeyFramesGetTheParameterSetsHoweverThoseCame(t *testing.T) {
	const key, inter = "|" + sps + "|" + pps + "|" + idr, "|" + slice
	rest := [][]string{{slice}, {"lost"}, {slice}, {idr}, {slice}}
	want := []string{key, inter, key, inter}
	require.Equal(t, want, playH264(t, nil, append([][]string{{sps, pps, idr}}, rest...)...), "once")
	require.Equal(t, want, playH264(t, nil, append([][]string{{sps}, {pps}, {idr}}, rest...)...), "apart")
	inSDP := [][]byte{[]byte(sps), []byte(pps)}
	require.Equal(t, want, playH264(t, inSDP, append([][]string{{idr}}, rest...)...), "in SDP")
	require.Empty(t, playH264(t, nil, rest...), "never")
}

func TestAnIDRPictureThatHasLostItsOwnSetsIsNoKeyFrame(t *testing.T) {
	key := []string{sps, pps, idr}
	require.Len(t, playH264(t, nil, key, key, []string{"lost", "lost", idr}, []string{slice}), 2)
}

// Whatever parameter sets and payloads have come, a whole key frame is then delivered with its size.
func FuzzH264(f *testing.F) {
	f.Add(sps+"|"+pps, idr+"|"+slice)
	f.Add("", "\x78\x00\x19"+sps+"\x00\x03"+pps+"|\x7c\x85\x88a|\x7c\x45b|\x06\x05sei")
	f.Fuzz(func(t *testing.T, inSDP, payloads string) {
		var last receive.Frame
		r := newRig(t, receive.Config{})
		r.Receiver = receive.New(receive.Config{OnFrame: func(frame receive.Frame) { last = frame }}, receive.Stream{
			Codec: receive.H264, SSRC: mediaSSRC, ParameterSets: bytes.Split([]byte(inSDP), []byte("|")),
		})
		for _, units := range [][]string{strings.Split(payloads, "|"), {sps, pps, idr}} {
			r.timestamp, last = r.timestamp+3000, receive.Frame{}
			for i, unit := range units {
				packet := r.media([]byte(unit))
				packet.Marker = i == len(units)-1
				r.send(packet)
			}
		}
		require.True(t, last.Keyframe)
		require.Equal(t, [2]int{640, 360}, [2]int{last.Width, last.Height})
	})
}

func TestEveryParameterSetReachesTheDecoder(t *testing.T) {
	const second, changed = "\x68\x53\x83", "\x68\xcb\x84" // PPS 1, and another PPS 0
	frames := playH264(t, nil, []string{sps, pps, second, idr}, []string{changed}, []string{slice},
		[]string{sps, changed, idr})
	require.Len(t, frames, 3)
	require.Equal(t, "|"+sps+"|"+pps+"|"+second+"|"+idr, frames[0])
	require.Contains(t, frames[1], changed, "a set that came apart from any picture")
	require.Contains(t, frames[2], second, "a set that the key frame did not repeat")
}

func TestSlicesThatEachHaveTheMarkerBitMakeOnePicture(t *testing.T) {
	const laterSlice = "\x41\x40slice"
	var slices []int
	r := newRig(t, receive.Config{})
	r.Receiver = receive.New(receive.Config{OnFrame: func(frame receive.Frame) {
		if !frame.Continues {
			slices = append(slices, 0)
		}
		require.True(t, !frame.Continues || len(slices) == 1, "only the first picture comes in parts")
		slices[len(slices)-1] += strings.Count(string(frame.Data), laterSlice)
	}}, receive.Stream{Codec: receive.H264, SSRC: mediaSSRC, ParameterSets: [][]byte{[]byte(sps), []byte(pps)}})
	for _, first := range []string{idr, slice, slice, idr, slice} {
		r.timestamp += 3000
		for _, unit := range []string{first, laterSlice, laterSlice, laterSlice} {
			packet := r.media([]byte(unit))
			packet.Marker = true
			r.send(packet)
		}
	}
	require.Equal(t, []int{3, 3, 3, 3}, slices, "the last picture waits for another timestamp")
	require.EqualValues(t, 4, r.Stats().Frames)
}

func TestThePayloadTypeDecidesTheCodec(t *testing.T) {
	const vp8, h264, h264RTX, unknown = 0, 1, 2, 3
	var got []receive.Codec
	r := newRig(t, receive.Config{})
	r.Receiver = receive.New(receive.Config{OnFrame: func(frame receive.Frame) { got = append(got, frame.Codec) }},
		receive.Stream{SSRC: mediaSSRC, RTXSSRC: rtxSSRC, ParameterSets: [][]byte{[]byte(sps), []byte(pps)},
			Codecs: map[uint8]receive.Codec{vp8: receive.VP8, h264: receive.H264, h264RTX: receive.H264}})
	picture := func(unit string, payloadType uint8) *rtp.Packet {
		r.timestamp += 3000
		packet := r.media([]byte(unit))
		packet.Marker, packet.PayloadType = true, payloadType
		return packet
	}
	r.send(r.keyframe(2)...)
	r.send(picture(slice, h264)) // It is no key frame, so it cannot be decoded.
	r.send(picture(idr, h264), picture(slice, unknown), r.rtx(picture(slice, h264RTX)))
	r.send(r.keyframe(2)...)
	require.Equal(t, []receive.Codec{receive.VP8, receive.H264, receive.H264, receive.VP8}, got)
}
