package overflow

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
)

const base = 50 * time.Millisecond

// train returns the report on frame number n: 20 packets, each of which waits 2 ms longer than the last.
func train(n int, lost func(position int) bool) congestion.Feedback {
	f := congestion.Feedback{At: time.Unix(1, 0).Add(time.Duration(n) * time.Second / 30), Path: congestion.Path{RTT: congestion.RTT{Min: base}}}
	for i := range 20 {
		packet := congestion.Packet{Seq: int64(20*n + i), Size: congestion.MaxPacket}
		if lost(i) {
			f.Lost = append(f.Lost, packet)
		} else {
			f.Acks = append(f.Acks, congestion.Ack{Packet: packet, RTT: base + time.Duration(2*i)*time.Millisecond})
		}
	}
	return f
}

func TestLossAtTheTopOfTheQueueIsOverflow(t *testing.T) {
	var d Detector
	var verdict Verdict
	for n := range 4 {
		verdict = d.OnFeedback(train(n, func(i int) bool { return i > 17 }), base)
	}
	require.Equal(t, Verdict{Overflowed: true, Depth: 34 * time.Millisecond, Newest: 79}, verdict)
}

func TestRandomLossIsNotUnlessItIsRuinous(t *testing.T) {
	overflows := func(loss float64) (count int) {
		var d Detector
		random := rand.New(rand.NewPCG(1, 2))
		for n := range 3000 {
			if d.OnFeedback(train(n, func(int) bool { return random.Float64() < loss }), base).Overflowed {
				count++
			}
		}
		return count
	}
	for _, loss := range []float64{0.01, 0.05, 0.1, 0.3} {
		require.LessOrEqual(t, overflows(loss), 10, "at %v loss", loss)
	}
	require.Greater(t, overflows(0.6), 2900)
}

func TestAnEpisodeLastsUntilItsAnswerHasBeenSent(t *testing.T) {
	var e Episode
	e.OnSent(congestion.Packet{Seq: 100})
	require.False(t, e.Begins(Verdict{}))
	require.True(t, e.Begins(Verdict{Overflowed: true, Newest: 60}))
	require.False(t, e.Begins(Verdict{Overflowed: true, Newest: 100}))
	require.True(t, e.Begins(Verdict{Overflowed: true, Newest: 101}))
}
