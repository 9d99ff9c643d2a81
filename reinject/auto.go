package reinject

import (
	"math"
	"time"
)

const (
	// lateRisk is the chance of being late that a packet is left with. A frame has some ten
	// packets and a late one holds up the next, so about one frame in 2500 is late through loss.
	lateRisk = 2e-5
	// maxAutoCopies bounds a round: past it, the copies delay the frames behind them more than they help.
	maxAutoCopies = 5
	// maxCopyShare bounds all copies, as a share of the video. Under loss so heavy, fewer go to each packet.
	maxCopyShare = 0.8
	// lastCallGap parts the copies that wait for the last moment, so that those of a whole frame
	// do not queue behind one another.
	lastCallGap = time.Millisecond
)

// Auto sends the copies that a lost packet needs to meet its frame's deadline, and no sooner than
// it must: where there is time for the resend to be acked, the replicas wait and are seldom sent.
func Auto() Policy { return auto{} }

type auto struct{ memoryless }

func (auto) Traits() Traits { return Traits{Anticipates: true} }

func (auto) Plan(waits []time.Duration, loss Loss) []time.Duration {
	replicas := copiesNeeded(loss.LinkLoss) - 1
	if replicas == 0 || loss.HasParity && loss.Round == 1 {
		return append(waits, 0)
	}
	lastCall := loss.Slack - time.Duration(replicas-1)*lastCallGap
	if loss.Bursty { // copies sent together would be lost together
		lastCall = loss.Slack - loss.Path.RTT.Min
	}
	if lastCall <= loss.Path.RTT.Min { // no ack can come in time
		return spaced(waits, replicas, max(loss.Slack, 0)/time.Duration(replicas))
	}
	waits = append(waits, 0)
	for i := range replicas {
		waits = append(waits, loss.Slack-(loss.Slack-lastCall)*time.Duration(replicas-1-i)/time.Duration(max(replicas-1, 1)))
	}
	return waits
}

// copiesNeeded returns how many copies bring the chance that a packet and all of them are lost down to lateRisk.
func copiesNeeded(lossRate float64) int {
	if lossRate <= 0 {
		return 1
	}
	needed := math.Ceil(math.Log(lateRisk)/math.Log(lossRate)) - 1
	return int(max(1, min(needed, maxAutoCopies, maxCopyShare/lossRate)))
}
