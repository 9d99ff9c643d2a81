package score

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestDistribution(t *testing.T) {
	var d Distribution
	require.Zero(t, d.Percentile(50)+d.Mean())
	require.Zero(t, d.Over(0))
	for i := range time.Duration(200) {
		d = append(d, (i+1)*ms)
	}
	for p, want := range map[float64]time.Duration{0: ms, 50: 100 * ms, 95: 190 * ms, 99.1: 199 * ms, 100: 200 * ms} {
		require.Equal(t, want, d.Percentile(p))
	}
	require.Equal(t, 0.25, d.Over(150*ms))
	require.Equal(t, 100500*time.Microsecond, d.Mean())
}
