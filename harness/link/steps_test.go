package link

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestPacketSpansSteps(t *testing.T) {
	l := open(t, Config{Capacity: Steps(Step{mbps, 14 * ms}, Step{0, 100 * ms}, Step{2 * mbps, 10 * ms})})
	require.Equal(t, 10*ms, l.Send(0, sized(1250)).Departure)
	// 500 bytes cross before the stall, and the other 750 take 3 ms after it.
	require.Equal(t, 117*ms, l.Send(0, sized(1250)).Departure)
	require.Equal(t, 122*ms, l.Send(50*ms, sized(1250)).Departure)
	require.Equal(t, time.Hour+5*ms, l.Send(time.Hour, sized(1250)).Departure, "the last rate holds")
}

func TestLinkThatStopsForGoodKeepsItsPackets(t *testing.T) {
	l := open(t, Config{Capacity: Steps(Step{mbps, 15 * ms}, Step{}), Delay: 5 * ms, Queue: Queue{Size: 1250}})
	require.Equal(t, []Fate{
		{Departure: 10 * ms, Arrival: 15 * ms},
		{Departure: Never, Arrival: Never},
		{Departure: Never, Arrival: Never},
		dropped(Overflowed),
	}, sendEach(l, 10*ms, 4))
	require.Len(t, drain(l), 1)
}

func TestStepsFromOffset(t *testing.T) {
	capacity := Steps(Step{5 * mbps, 10 * sec}, Step{mbps, 10 * sec}).From(9 * sec)
	require.Equal(t, "5 Mbps:10s, 1 Mbps:10s from 9s", capacity.String())
	require.EqualValues(t, 625_000+125_000, capacity.Between(0, 2*sec))
	require.Zero(t, capacity.Between(2*sec, sec))
	l := open(t, Config{Capacity: capacity})
	require.Equal(t, 2*ms, l.Send(0, sized(1250)).Departure)
	require.Equal(t, 1010*ms, l.Send(sec, sized(1250)).Departure)
}
