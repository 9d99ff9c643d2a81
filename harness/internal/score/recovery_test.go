package score

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
)

func recoveryOf(duration time.Duration, packets ...Packet) Recovery {
	slices.SortStableFunc(packets, func(a, b Packet) int { return cmp.Compare(a.SentAt, b.SentAt) })
	return New(Log{Duration: duration, Packets: packets}).Summary().Recovery
}

// The example of the AutoRec paper's figure 7: one packet is repaired at once, and one needs a second round.
func TestRecoveryInOneRoundAndInTwo(t *testing.T) {
	require.Equal(t, Recovery{
		Lost: 2, Recovered: 2, Latency: 27 * ms, RepeatLatency: 54 * ms, Deterioration: 0.5,
		Goodput: 16 * kbps, MaxRounds: 2, MultiRound: 0.5, Wait: 112 * ms, CopiesPerRound: 1,
	}, recoveryOf(sec,
		lost(0, congestion.Video, 1), through(60*ms, congestion.Resend, 1),
		lost(0, congestion.Video, 2), lost(60*ms, congestion.Resend, 2), through(114*ms, congestion.Resend, 2),
	))
}

func TestRecoveryByReplicaPaddingOrNothing(t *testing.T) {
	early := through(5*ms, congestion.Pad, 2)
	early.Copy = true
	require.Equal(t, Recovery{
		Lost: 4, Recovered: 2, Latency: 10 * ms, RepeatLatency: 20 * ms,
		Deterioration: 0.25, RedundancyCost: 0.4, Goodput: 24 * kbps,
		MaxRounds: 1, Wait: (105 + 30) * ms / 2, CopiesPerRound: 1.5,
	}, recoveryOf(sec,
		lost(0, congestion.Video, 1), lost(60*ms, congestion.Resend, 1), through(80*ms, congestion.Replica, 1),
		through(100*ms, congestion.Replica, 1),
		lost(0, congestion.Video, 2), early,
		lost(0, congestion.Video, 3), through(9*ms, congestion.Pad, 3),
		lost(0, congestion.Video, 4), lost(60*ms, congestion.Resend, 4),
		through(0, congestion.Video, 5), through(60*ms, congestion.Resend, 5), through(60*ms, congestion.Resend, 99),
	))
}

// A sender that spreads K replicas evenly over each detection time must measure as the paper's equations 1 and 2
// predict. The run is long enough for sequence numbers to wrap.
func TestRecoveryMatchesAutoRecEquations(t *testing.T) {
	const loss, replicas, unit = 0.2, 2, 60 * ms
	random := rand.New(rand.NewPCG(1, 2))
	var packets []Packet
	arrives := func(at time.Duration, kind congestion.Kind, seq uint16) bool {
		send, ok := through, random.Float64() >= loss
		if !ok {
			send = lost
		}
		packets = append(packets, send(at, kind, seq))
		return ok
	}
	for i := range 70_000 {
		at, seq := time.Duration(i)*ms, uint16(i)
		if arrives(at, congestion.Video, seq) {
			continue
		}
		done := arrives(at+unit, congestion.Resend, seq)
		for k := range time.Duration(replicas) {
			done = arrives(at+unit+(k+1)*unit/(replicas+1), congestion.Replica, seq) || done
		}
		// Only the last replica is watched for loss.
		for at += 2*unit + replicas*unit/(replicas+1); !done; at += unit {
			done = arrives(at, congestion.Resend, seq)
		}
	}
	got := recoveryOf(71*sec, packets...)
	require.InEpsilon(t, (1+replicas*loss*loss)/((1-loss)*(1+replicas))*unit.Seconds(), got.RepeatLatency.Seconds(),
		0.04)
	require.InEpsilon(t, replicas*loss, got.RedundancyCost, 0.03)
	require.InEpsilon(t, loss*loss*loss, got.Deterioration, 0.25)
}
