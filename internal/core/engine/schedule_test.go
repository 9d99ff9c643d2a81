package engine

import (
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/internal/core/feedback"
	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
	"github.com/brisk-rtc/brisk/internal/core/rtpwire"
	"github.com/brisk-rtc/brisk/vidaptive"
)

func TestPacketsLeaveAtThePacingRate(t *testing.T) {
	for pacing, want := range map[congestion.Rate]congestion.Rate{0: congestion.Mbps,
		3 * congestion.Mbps: 3 * congestion.Mbps} {
		b := newBench(t)
		b.controller.budget.Rate, b.controller.budget.Pacing = congestion.Mbps, pacing
		b.writeKeyframe(10)
		wire := b.run(100 * ms)
		require.Len(t, wire, 10)
		for i := 1; i < len(wire); i++ {
			require.InDelta(t, want.TimeFor(wire[i-1].Size), wire[i].SentAt.Sub(wire[i-1].SentAt),
				float64(2*time.Microsecond))
		}
	}
}

func TestAnIdlePacerSavesUpNoBurst(t *testing.T) {
	b := newBench(t)
	b.controller.budget.Rate = congestion.Mbps
	b.warmUp()
	b.run(time.Minute)
	b.writeFrame(10)
	require.Len(t, b.run(0), 1)
}

func TestTheWindowHoldsVideoUntilItIsAcked(t *testing.T) {
	b := newBench(t)
	b.controller.budget = congestion.Budget{Window: 5 * congestion.KB, Rate: 400 * congestion.Kbps,
		Pacing: 100 * congestion.Mbps}
	b.writeKeyframe(30)
	first := b.run(100 * ms)
	allowed := 5*congestion.KB + (400 * congestion.Kbps).Over(feedback.UnknownPath.FeedbackInterval)
	require.GreaterOrEqual(t, sizeOf(first), allowed)
	require.Less(t, sizeOf(first[1:]), allowed)
	require.Equal(t, sizeOf(first), b.Stats(b.now).InFlight)

	b.ack(first[:3])
	require.Len(t, b.run(100*ms), 3)
}

func TestAFullWindowStillDrawsFeedback(t *testing.T) {
	for _, rtx := range []uint32{benchRTX, 0} {
		b := newBench(t, func(_ *config.Config, s *rtpstream.Config) { s.RTXSSRC = rtx })
		b.warmUp()
		b.controller.budget.Window, b.controller.budget.Rate = 1, 500*congestion.Kbps
		b.writeFrame(12)
		lost := b.run(140 * ms)
		require.Less(t, len(lost), 12)
		probes := b.run(500 * ms)
		require.InDelta(t, 3.5, len(probes), 0.5)

		b.ack(probes[len(probes)-1:])
		require.NotEmpty(t, only(congestion.Video, b.run(50*ms)))
	}
}

func TestSomeProbesGoOnTheMediaStreamUntilRTXHasBeenAcked(t *testing.T) {
	for rtxAcked, want := range map[bool]int{false: 1, true: 0} {
		b := newBench(t)
		b.warmUp()
		if rtxAcked {
			b.ackRTX()
		}
		b.writeFrame(2) // It is lost, and the camera's next frames are not encoded.
		onMedia := 0
		for range 45 {
			b.plan()
			for _, p := range only(congestion.Pad, b.run(frameInterval)) {
				if p.rtp.SSRC == benchSSRC {
					onMedia++
				}
			}
		}
		require.Equal(t, want, onMedia)
	}
}

func TestAFrameThatIsNeverFinishedDoesNotStopProbes(t *testing.T) {
	b := newBench(t, func(_ *config.Config, s *rtpstream.Config) { s.RTXSSRC = 0 })
	b.video.StartFreeRunning(vidaptive.Size{})
	b.warmUp()
	b.controller.budget.Backlog = time.Second // The source is told to skip, and stops where it is.
	b.header.Timestamp++
	b.write(vp8Payload(true, false), false)
	require.Empty(t, only(congestion.Pad, b.run(900*ms)), "padding would split the frame")
	require.NotEmpty(t, only(congestion.Pad, b.run(200*ms)))
}

func TestAnIdleEngineAsksForNoWakeUp(t *testing.T) {
	b := newBench(t)
	b.controller.budget.Padding = congestion.PadWindow
	b.warmUp()
	b.run(3 * time.Second)
	require.Empty(t, b.run(time.Minute))
	require.Zero(t, b.WakeAt())
}

func (b *bench) addAudio() func() {
	audio := b.AddStream(rtpstream.Config{Audio: true, ClockRate: 48_000, SSRC: benchAudio,
		Extensions: rtpwire.Extensions{TransportSeq: twccID}})
	header := rtp.Header{SSRC: benchAudio}
	return func() {
		header.SequenceNumber++
		header.Timestamp += 960
		require.NoError(b.t, audio.Write(b.now, &header, make([]byte, 100)))
	}
}

func TestAudioPassesTheQueueThePacerAndTheWindow(t *testing.T) {
	b := newBench(t)
	speak := b.addAudio()
	b.controller.budget.Window, b.controller.budget.Rate = 1, 100*congestion.Kbps
	b.writeKeyframe(50)
	for range 10 {
		b.run(20 * ms)
		speak()
		require.Len(t, only(congestion.Audio, b.run(0)), 1)
	}
}

func TestAudioThroughAnOutageLeavesVideoNoDebt(t *testing.T) {
	b := newBench(t)
	speak := b.addAudio()
	b.warmUp()
	b.controller.budget.Rate = 0
	for range 500 {
		speak()
		b.run(20 * ms)
	}
	b.controller.budget.Rate = congestion.Mbps
	b.writeKeyframe(1)
	require.Len(t, only(congestion.Video, b.run(25*ms)), 1)
}

func TestVideosTakeTurnsByWeight(t *testing.T) {
	b := newBench(t)
	other := b.AddStream(rtpstream.Config{SSRC: 300, Extensions: rtpwire.Extensions{TransportSeq: twccID}})
	other.Weight = 3
	b.writeKeyframe(100)
	b.run(20 * ms) // a head start earns the other no turns
	for seq := range uint16(100) {
		require.NoError(t, other.Write(b.now, &rtp.Header{SSRC: 300, SequenceNumber: seq}, make([]byte, 1000)))
	}
	turns := map[uint32]float64{}
	for _, p := range b.run(time.Second)[:40] {
		turns[p.rtp.SSRC]++
	}
	require.InDelta(t, 30, turns[300], 1)
}

func TestARemovedStreamSendsNothingMore(t *testing.T) {
	b := newBench(t)
	b.writeKeyframe(50)
	wire := b.run(5 * ms)
	b.nack(1000)
	b.RemoveStream(b.video)
	require.Empty(t, b.run(50*ms))
	b.writeKeyframe(1)
	b.ack(wire[1:])
	require.Zero(t, b.Stats(b.now).InFlight)
	require.Empty(t, b.run(time.Second))
}
