package report

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/plot"
)

func labels(axis plot.Axis) []string {
	var texts []string
	for _, tick := range axis.Tick.Marker.Ticks(axis.Min, axis.Max) {
		if !tick.IsMinor() {
			texts = append(texts, tick.Label)
		}
	}
	return texts
}

func TestAxesHoldTheirData(t *testing.T) {
	p := newPlot("", "", 12)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0.2, 0.55, 42, 1800
	fromZero(&p.X)
	logarithmic(&p.Y)
	require.Equal(t, "0", labels(p.X)[0])
	require.Greater(t, p.X.Max, 0.55)
	require.Equal(t, []string{"10", "100", "1000", "10000"}, labels(p.Y))
}
