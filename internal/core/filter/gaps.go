package filter

import (
	"slices"
	"time"
)

// Gaps keeps the last few gaps between events. The zero value is ready to use.
type Gaps struct {
	recent [7]time.Duration
	count  int
}

// Add takes a gap, and returns the lower and the upper median. They differ only among the first few.
func (g *Gaps) Add(gap time.Duration) (lower, upper time.Duration) {
	g.recent[g.count%len(g.recent)] = gap
	g.count++
	sorted := g.recent
	known := sorted[:min(g.count, len(sorted))]
	slices.Sort(known)
	return known[(len(known)-1)/2], known[len(known)/2]
}
