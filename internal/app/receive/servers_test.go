package receive_test

import (
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/app/receive"
)

// trickle sends frames of one packet, each after a wait.
func (r *rig) trickle(frames int, interval time.Duration) {
	for range frames {
		r.wait(interval)
		r.send(r.delta(1)...)
	}
}

func TestTheReplayWindowRejectsOldAndRepeatedPackets(t *testing.T) {
	windows := map[receive.Behaviour]int{receive.MediaMTX: 64, receive.Janus: 128, receive.Mediasoup: 1024}
	for behaviour, window := range windows {
		r := newRig(t, receive.Config{Behaviour: behaviour})
		packets := r.keyframe(window + 2)
		r.send(packets[0])
		r.send(packets[3:]...)
		r.send(packets[2])
		require.EqualValues(t, window+1, r.Stats().Packets, "%v takes the oldest packet of its window", behaviour)
		r.wait(time.Second)
		reports := len(times[*rtcp.TransportLayerCC](r))
		r.send(packets[1], packets[2])
		r.wait(time.Second)
		require.EqualValues(t, window+1, r.Stats().Packets, behaviour)
		require.Len(t, times[*rtcp.TransportLayerCC](r), reports, "%v acks neither", behaviour)
		r.requireFrames()
	}
}

func TestMediaMTXGivesUpOnEveryGapWhenItsReorderBufferOverflows(t *testing.T) {
	for behind, frames := range map[int][]int{63: {1, 2, 3}, 64: {1}} {
		r := newRig(t, receive.Config{Behaviour: receive.MediaMTX})
		r.send(r.keyframe(1)...)
		lost, key := r.delta(1), r.keyframe(behind)
		r.send(key[:50]...)
		r.send(key[51:]...)
		r.send(key[50], lost[0])
		r.requireFrames(frames...)
	}
}

func TestMediaMTXAsksForKeyframesOnItsTimerAlone(t *testing.T) {
	r := newRig(t, receive.Config{Behaviour: receive.MediaMTX})
	r.trickle(50, 100*ms)
	require.Equal(t, []time.Duration{2100 * ms, 4100 * ms}, times[*rtcp.PictureLossIndication](r))
}

func TestServersNACKOnTheirOwnSchedules(t *testing.T) {
	for behaviour, want := range map[receive.Behaviour][]time.Duration{
		receive.MediaMTX:  {100, 200, 300, 400, 500, 600, 700, 800, 900, 1000},
		receive.Janus:     {20, 170},
		receive.Mediasoup: {10, 100, 190, 280, 370, 460, 550, 640, 730, 820},
		receive.LiveKit:   {20, 100, 200, 330, 490},
	} {
		r := newRig(t, receive.Config{Behaviour: behaviour, RTT: 80 * ms})
		r.send(r.keyframe(1)...)
		r.send(r.delta(2)[1])
		r.trickle(100, 10*ms)
		for i := range want {
			want[i] *= ms
		}
		require.Equal(t, want, times[*rtcp.TransportLayerNack](r), behaviour)
	}
}

func TestJanusAndLiveKitAskOnlyForRecentPackets(t *testing.T) {
	for behaviour, want := range map[receive.Behaviour]int64{receive.Janus: 159, receive.LiveKit: 100} {
		r := newRig(t, receive.Config{Behaviour: behaviour})
		r.send(r.keyframe(1)...)
		r.send(r.delta(300)[299])
		r.trickle(1, 30*ms)
		require.Equal(t, want, r.Stats().NACKs, behaviour)
	}
}

func TestJanusUsesARetransmissionOnlyAfterItsNACK(t *testing.T) {
	r := newRig(t, receive.Config{Behaviour: receive.Janus})
	r.send(r.keyframe(1)...)
	frame := r.delta(2)
	r.send(frame[1], r.rtx(frame[0]))
	r.requireFrames(1)
	r.trickle(1, 20*ms)
	r.send(r.delta(200)...)
	r.send(r.rtx(frame[0]))
	r.requireFrames(1, 2, 3, 4)
}

func TestMediasoupNeverAsksForAPacketWhoseCopyCameEarly(t *testing.T) {
	r := newRig(t, receive.Config{Behaviour: receive.Mediasoup})
	r.send(r.keyframe(1)...)
	repaired, cut := r.delta(2), r.delta(2)
	r.send(repaired[1], r.rtx(repaired[0]), cut[0], r.rtx(cut[1]))
	r.trickle(5, 100*ms)
	r.send(r.rtx(cut[1]))
	r.requireFrames(1, 2)
	require.Zero(t, r.Stats().NACKs)
}

func TestLiveKitReportsOnlyWhenItHoldsMoreThan20Packets(t *testing.T) {
	r := newRig(t, receive.Config{Behaviour: receive.LiveKit})
	r.trickle(21, 100*ms)
	r.trickle(30, 2*ms) // The 25th frame ends 50 ms after the report.
	r.send(r.delta(110)...)
	r.wait(time.Minute)
	require.Equal(t, []time.Duration{2100 * ms, 2150 * ms, 2160 * ms}, times[*rtcp.TransportLayerCC](r))
}

func TestACapIsSentAsREMB(t *testing.T) {
	for behaviour, want := range map[receive.Behaviour]struct {
		count int
		ssrcs []uint32
	}{receive.Brisk: {6, []uint32{mediaSSRC}}, receive.Janus: {2, []uint32{mediaSSRC}}, receive.Mediasoup: {4, nil}} {
		r := newRig(t, receive.Config{Behaviour: behaviour, MaxBitrate: 500 * congestion.Kbps})
		r.trickle(60, 100*ms)
		r.wait(time.Minute)
		caps, _ := replies[*rtcp.ReceiverEstimatedMaximumBitrate](r)
		require.Len(t, caps, want.count, behaviour)
		require.InDelta(t, 500_000, caps[0].Bitrate, 2)
		require.ElementsMatch(t, want.ssrcs, caps[0].SSRCs, behaviour)
	}
}
