package link

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestCubicReturnsToItsPeakOnTime(t *testing.T) {
	const rtt = 200 * ms
	window := newCubic()
	window.size = 360
	window.onLoss(0)
	require.InDelta(t, 252, window.size, 1e-9)
	// K is the cube root of 108/0.4, or 6.46 s. Halfway there, an eighth of the cut remains.
	var now time.Duration
	for _, c := range []struct {
		at   time.Duration
		size float64
	}{{3230 * ms, 346.5}, {6460 * ms, 360}, {9690 * ms, 373.5}} {
		for ; now < c.at; now += time.Duration(float64(rtt) / window.size) {
			window.onAck(now, rtt)
		}
		require.InDelta(t, c.size, window.size, 1)
	}
}
