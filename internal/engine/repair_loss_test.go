package engine

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
)

// measureLoss reports on trains of 25 packets, each of which queues a millisecond longer than the one before.
func measureLoss(l *linkLoss, from, to int, lost func(train, place int) bool) {
	const base = 30 * time.Millisecond
	for train := from; train < to; train++ {
		feedback := congestion.Feedback{At: time.Unix(1, 0).Add(time.Duration(train) * 33 * time.Millisecond)}
		feedback.Path.RTT.Min = base
		for place := range 25 {
			if packet := (congestion.Packet{Seq: int64(25*train + place)}); lost(train, place) {
				feedback.Lost = append(feedback.Lost, packet)
			} else {
				feedback.Acks = append(feedback.Acks, congestion.Ack{Packet: packet, RTT: base + time.Duration(place)*time.Millisecond})
			}
		}
		l.add(feedback)
	}
}

func TestLinkLossMeasuresRandomLossAndForgetsIt(t *testing.T) {
	var l linkLoss
	random := rand.New(rand.NewPCG(1, 1))
	measureLoss(&l, 0, 300, func(int, int) bool { return random.Float64() < 0.1 })
	require.InDelta(t, 0.1, l.rate(), 0.015)
	require.False(t, l.bursty())
	require.InDelta(t, 22*time.Millisecond, l.usualQueue(), float64(3*time.Millisecond))

	measureLoss(&l, 300, 330, func(int, int) bool { return false })
	require.Less(t, l.rate(), 0.01)
	measureLoss(&l, 330, 450, func(int, int) bool { return false })
	require.Zero(t, l.rate())
}

func TestLinkLossSeesBursts(t *testing.T) {
	var l linkLoss
	random := rand.New(rand.NewPCG(1, 1))
	measureLoss(&l, 0, 300, func(train, _ int) bool { return train%5 == 0 && random.Float64() < 0.6 })
	require.True(t, l.bursty())
	require.InDelta(t, 0.6, l.rateInBurst(), 0.1)
}

func TestLinkLossLeavesOutOverflowAndOutages(t *testing.T) {
	for name, lost := range map[string]func(train, place int) bool{
		"overflow": func(_, place int) bool { return place > 19 && place%3 != 0 },
		"outage":   func(train, _ int) bool { return train >= 20 && train < 28 },
	} {
		var l linkLoss
		measureLoss(&l, 0, 30, lost)
		require.Zero(t, l.rate(), name)
	}
}

func TestLinkLossForgetsAcrossAStall(t *testing.T) {
	var l linkLoss
	measureLoss(&l, 0, 300, func(_, place int) bool { return place%5 == 0 })
	require.Positive(t, l.rate())
	measureLoss(&l, 450, 451, func(int, int) bool { return false })
	require.Zero(t, l.rate())
}
