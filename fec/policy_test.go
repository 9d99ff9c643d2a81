package fec

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// groups feeds a policy frames of one size, and returns each group as its media and parity counts.
func groups(policy Policy, frames, size int, group Group) (ended [][2]int) {
	for i := range frames * size {
		group.Packets++
		group.EndsFrame = i%size == size-1
		if parity, ends := policy.Protect(group); ends {
			ended = append(ended, [2]int{group.Packets, parity})
			group.Packets = 0
		}
	}
	return ended
}

func TestFixedIgnoresFramesAndLoss(t *testing.T) {
	require.Equal(t, [][2]int{{9, 1}, {9, 1}}, groups(Fixed(9, 1), 5, 4, Group{}))
	require.Equal(t, [][2]int{{MaxMedia, MaxParity}}, groups(Fixed(100, 100), 1, 60, Group{LinkLoss: 0.5}))
}

func TestAdaptiveSendsNothingOnACleanLink(t *testing.T) {
	for _, group := range groups(Adaptive(), 3, 20, Group{}) {
		require.Zero(t, group[1])
	}
}

func TestAdaptiveGrowsWithLoss(t *testing.T) {
	policy, before := Adaptive(), -1
	for _, loss := range []float64{0.0001, 0.005, 0.03, 0.1} {
		ended := groups(policy, 1, 15, Group{LinkLoss: loss})
		require.Len(t, ended, 1)
		require.Greater(t, ended[0][1], before, "at %v", loss)
		before = ended[0][1]
	}
	require.Equal(t, [][2]int{{15, 0}}, groups(policy, 1, 15, Group{LinkLoss: 1}), "nothing helps on a dead link")
}

func TestAdaptiveJoinsSmallFramesOnlyIfThereIsTime(t *testing.T) {
	require.Equal(t, 3, groups(Adaptive(), 4, 3, Group{LinkLoss: 0.05})[0][0])
	require.Equal(t, 12, groups(Adaptive(), 4, 3, Group{LinkLoss: 0.05, CanWait: true})[0][0])
}

func TestAdaptiveSplitsLargeFrames(t *testing.T) {
	ended := groups(Adaptive(), 1, 70, Group{LinkLoss: 0.05})
	require.Len(t, ended, 3)
	require.Equal(t, 10, ended[2][0])
}
