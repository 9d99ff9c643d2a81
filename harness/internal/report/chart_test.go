package report

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/plot"
)

func labels(axis plot.Axis) []string {
	var texts []string
	for _, tick := range axis.Tick.Marker.Ticks(axis.Min, axis.Max) {
		texts = append(texts, tick.Label)
	}
	return texts
}

func TestAxesEndOnRoundTicks(t *testing.T) {
	p := newPlot("", "", 12)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0.2, 0.55, 42, 1800
	fromZero(&p.X)
	logarithmic(&p.Y)
	require.Equal(t, []string{"0", "0.1", "0.2", "0.3", "0.4", "0.5", "0.6"}, labels(p.X))
	require.Equal(t, []string{"30", "100", "300", "1000", "3000"}, labels(p.Y))
}
