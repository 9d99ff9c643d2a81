package fec

import (
	"math"

	"github.com/brisk-rtc/brisk/internal/core/flexfec"
)

const (
	// lateWeight prices lateness in bitrate: one frame in a hundred that parity fails to repair
	// is as bad as 10% less video. Such a frame holds up the two or three behind it.
	lateWeight = 10
	// smallGroup is the size under which a group waits for the next frame if it can.
	// The smaller a group, the more parity each packet needs for the same risk.
	smallGroup = 12
	// largeGroup is the size at which a group ends within a frame, so that MaxParity is enough for heavy loss.
	largeGroup = 30
)

// Adaptive protects each frame with as much parity as is worth its cost at the measured loss.
// It sends none on a clean link.
func Adaptive() Policy { return &adaptive{} }

type adaptive struct {
	// codes has, for each size of group seen, the weakness of each amount of parity.
	codes [largeGroup + 1][]flexfec.Weakness
}

func (a *adaptive) Protect(group Group) (int, bool) {
	if group.Packets < 1 || group.LinkLoss <= 0 {
		return 0, true
	}
	if group.Packets < largeGroup && (!group.EndsFrame || group.CanWait && group.Packets < smallGroup) {
		return 0, false
	}
	best, minCost := 0, math.Inf(1)
	for parity, weakness := range a.codesFor(min(group.Packets, largeGroup)) {
		cost := lateWeight*weakness.Risk(group.LinkLoss) + math.Log1p(float64(parity)/float64(group.Packets))
		if cost < minCost {
			best, minCost = parity, cost
		}
	}
	return best, true
}

func (a *adaptive) codesFor(packets int) []flexfec.Weakness {
	if a.codes[packets] == nil {
		for parity := range min(packets+1, MaxParity) + 1 {
			code := flexfec.NewCode(packets, parity)
			a.codes[packets] = append(a.codes[packets], code.Weakness())
		}
	}
	return a.codes[packets]
}
