package sweep

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/train"
)

func TestTheDefaultsAreWithinTheirRanges(t *testing.T) {
	search := NewSearch(1)
	require.Equal(t, train.DefaultParams, search.Params())
}

func TestTheSearchFindsAMinimum(t *testing.T) {
	search := NewSearch(1)
	cost := func(_ context.Context, _ int, p train.Params) (float64, error) {
		return math.Abs(math.Log(p.PaceGain / 3.5)), nil
	}
	for range 20 {
		_, err := search.Round(t.Context(), 200, 1, cost)
		require.NoError(t, err)
	}
	require.InEpsilon(t, 3.5, search.Params().PaceGain, 0.15)
}
