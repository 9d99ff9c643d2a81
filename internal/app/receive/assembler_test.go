package receive_test

import (
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/brisk-rtc/brisk/internal/app/receive"
)

func TestFramesCrossEveryWrap(t *testing.T) {
	r := newRig(t, receive.Config{})
	r.send(r.keyframe(5)...)
	for range 3 {
		r.wait(30 * ms)
		r.send(r.delta(2)...)
	}

	r.requireFrames(1, 2, 3, 4)
	last := r.frames[3]
	require.Equal(t, []bool{true, false}, []bool{r.frames[0].Keyframe, last.Keyframe})
	require.Equal(t, []int{640, 360}, []int{last.Width, last.Height})
	require.Equal(t, 100*ms, last.Elapsed)
	require.Equal(t, start.Add(90*ms), last.At)
	require.EqualValues(t, 11*packetData, r.Stats().VideoBytes)
}

func TestFrameWaitsForTheOneBefore(t *testing.T) {
	r := newRig(t, receive.Config{})
	r.send(r.keyframe(1)...)
	second := r.delta(2)
	r.send(second[0])
	r.send(r.delta(2)...)
	r.requireFrames(1)

	r.wait(40 * ms)
	r.send(r.rtx(second[1]))
	r.requireFrames(1, 2, 3)
	require.Equal(t, start.Add(40*ms), r.frames[2].At)
}

func TestKeyframeGivesUpOnAHole(t *testing.T) {
	r := newRig(t, receive.Config{})
	r.send(r.keyframe(1)...)
	lost := r.delta(1)
	r.send(r.delta(1)...)
	key := r.keyframe(2)
	r.send(r.delta(1)...)
	r.send(key[1], key[0])
	r.replies = nil
	r.wait(5 * time.Second)
	r.send(r.rtx(lost[0]))

	r.requireFrames(1, 4, 5)
	require.Empty(t, times[*rtcp.TransportLayerNack](r))
	require.Empty(t, times[*rtcp.PictureLossIndication](r))
}

func TestFrameThatTheSenderCutIsNeverDelivered(t *testing.T) {
	r := newRig(t, receive.Config{})
	r.send(r.keyframe(1)...)
	r.send(r.delta(3)[:2]...)
	r.seq-- // The last packet was dropped before it had a number, so there is no gap.
	r.send(r.delta(1)...)
	r.wait(200 * ms)
	r.send(r.keyframe(2)...)

	r.requireFrames(1, 4)
	require.Equal(t, []time.Duration{100 * ms}, times[*rtcp.PictureLossIndication](r))
}

func TestPictureIDsMayJump(t *testing.T) {
	r := newRig(t, receive.Config{})
	for i, packets := range [][]*rtp.Packet{r.keyframe(1), r.delta(1), r.delta(1)} {
		packets[0].Payload = append([]byte{0x90, 0x80, 0x80 | byte(40*i), 7}, packets[0].Payload[1:]...)
		r.send(packets...)
	}
	r.requireFrames(1, 2, 3)
}

func TestPaddingIsHarmless(t *testing.T) {
	r := newRig(t, receive.Config{})
	key := r.keyframe(2)
	r.send(key...)
	r.send(r.media(nil), r.rtx(key[0]), r.rtx(key[1]))
	r.send(&rtp.Packet{Header: rtp.Header{Version: 2, SSRC: rtxSSRC, Padding: true, PaddingSize: 200}})
	next := r.delta(2)
	r.send(r.rtx(&rtp.Packet{Header: next[0].Header})) // names a packet to come, and carries nothing
	r.send(next...)
	r.wait(time.Second)

	r.requireFrames(1, 2)
	require.Zero(t, r.Stats().Resent)
	reports, _ := replies[*rtcp.TransportLayerCC](r)
	require.Len(t, reports[0].RecvDeltas, 9)
}

func TestFrameLargerThanTheBufferAsksForAnother(t *testing.T) {
	r := newRig(t, receive.Config{})
	r.send(r.keyframe(4096)...)
	require.Zero(t, r.Stats().Oversized)
	r.send(r.delta(4097)...)
	require.EqualValues(t, 1, r.Stats().Oversized)
	r.wait(200 * ms)
	r.send(r.keyframe(2)...)

	r.requireFrames(1, 3)
	require.Len(t, times[*rtcp.PictureLossIndication](r), 1)
	r.send(r.keyframe(4200)...)
	require.EqualValues(t, 2, r.Stats().Oversized, "each frame counts once")
}

func TestResumesAfterNumberingJumps(t *testing.T) {
	for _, jump := range []uint16{2000, 30_000, 40_000} {
		r := newRig(t, receive.Config{})
		r.send(r.keyframe(1)...)
		r.seq += jump
		r.send(r.delta(20)...)
		r.wait(200 * ms)
		r.send(r.keyframe(2)...)

		r.requireFrames(1, 3)
		require.Len(t, times[*rtcp.PictureLossIndication](r), 1, "jump of %d", jump)
		require.Zero(t, r.Stats().Oversized)
	}
}

// Whatever the network does, what comes out is what went in, in order, and a decoder could play it.
// If every packet arrives in the end, so does the last frame.
func TestDeliveredFramesEqualThoseSent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		behaviour := rapid.SampledFrom([]receive.Behaviour{receive.Brisk, receive.Browser, receive.StockPion}).Draw(t,
			"behaviour")
		r := newRig(t, receive.Config{Behaviour: behaviour})
		r.seq -= uint16(rapid.IntRange(0, 60).Draw(t, "before the wrap"))
		packets := r.keyframe(3)
		for range rapid.IntRange(0, 30).Draw(t, "frames") {
			switch size := rapid.IntRange(1, 6).Draw(t, "packets"); rapid.IntRange(0, 9).Draw(t, "kind") {
			case 9:
				packets = append(packets, r.keyframe(size)...)
			case 8:
				packets = append(packets, r.media(nil))
			default:
				packets = append(packets, r.delta(size)...)
			}
		}
		type copyOf struct {
			place int
			raw   []byte
		}
		var copies []copyOf
		for i, packet := range packets {
			for range rapid.SampledFrom([]int{1, 1, 1, 1, 1, 0, 2, 3}).Draw(t, "copies") {
				carried := packet
				if rapid.Bool().Draw(t, "by RTX") {
					carried = r.rtx(packet)
				}
				copies = append(copies, copyOf{i + rapid.IntRange(0, 25).Draw(t, "delay"), r.wire(carried)})
			}
		}
		slices.SortStableFunc(copies, func(a, b copyOf) int { return a.place - b.place })
		for _, c := range copies {
			r.arrive(c.raw)
			r.wait(3 * ms)
		}
		r.send(packets...)

		require.True(t, r.frames[0].Keyframe)
		for i, frame := range r.frames {
			require.Equal(t, r.sent[frame.Timestamp], frame.Data)
			if i > 0 {
				step := int32(frame.Timestamp - r.frames[i-1].Timestamp)
				require.True(t, step == 3000 || step > 0 && frame.Keyframe, "a frame came without its reference")
			}
		}
		require.Equal(t, r.timestamp, r.frames[len(r.frames)-1].Timestamp)
	})
}
