package reinject

import (
	"math/bits"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
	"github.com/brisk-rtc/brisk/reinject/internal/replica"
)

// queueLength (L_queue) is how many copies the replica loss rate is taken over.
const queueLength = 10

// ART sends as many copies in a round as should let one through, scattered over the length of
// recent bursts of loss. It is from Li et al., "Accelerating Loss Recovery for Content Delivery Network".
func ART() Policy { return &art{copies: 1} }

type art struct {
	memoryless
	scheduler replica.Scheduler
	// copies (R) is the size of a round, with its resend.
	copies int
	// bitmap is the paper's bitmap queue: a bit for each of the last known copies, set if it was lost.
	bitmap uint
	known  int
}

func (a *art) Start(seed uint64) Traits {
	a.scheduler = replica.NewScheduler(seed)
	return Traits{Overdraft: true, HidesLoss: true}
}

func (a *art) OnFeedback(feedback congestion.Feedback) {
	a.scheduler.OnFeedback(feedback)
	for packet := range filter.Outcomes(feedback) {
		if packet.Kind != congestion.Resend && packet.Kind != congestion.Replica {
			continue
		}
		a.bitmap, a.known = a.bitmap<<1&(1<<queueLength-1), min(a.known+1, queueLength)
		if packet.Dropped {
			a.bitmap |= 1
		}
	}
}

func (a *art) Plan(waits []time.Duration, loss Loss) []time.Duration {
	// Equation 5: keep the copies expected to arrive at one or more, and under two.
	lossRate := float64(bits.OnesCount(a.bitmap)) / float64(max(a.known, 1))
	switch arriving := float64(a.copies) * (1 - lossRate); {
	case arriving < 1:
		a.copies = min(a.copies+1, 1+MaxReplicas)
	case arriving >= 2:
		a.copies--
	}
	return a.scheduler.Plan(waits, a.copies-1, loss.Rate, loss.Path.RTT.Min)
}
