package learned

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
	"github.com/brisk-rtc/brisk/reinject"
)

const (
	// inputs is the length of a state.
	inputs = 6
	// lossMemory is the time over which the loss rate is averaged. At 1 Mbps that is 100 packets.
	lossMemory = time.Second
)

// state is what the DQN sees when a round starts. Each input is scaled to lie between about 0 and 2.
// Stored weights depend on these inputs, so a change to them needs a new weightsVersion.
type state [inputs]float64

// observer measures the part of the state that a [reinject.Loss] lacks.
type observer struct {
	// packets and lost are counts, discounted by their age at agedAt.
	packets, lost float64
	agedAt        time.Time
}

func (o *observer) onFeedback(feedback congestion.Feedback) {
	weight := filter.Decay(feedback.At.Sub(o.agedAt), lossMemory)
	o.agedAt = feedback.At
	o.packets = weight*o.packets + float64(len(feedback.Acks)+len(feedback.Lost))
	o.lost = weight*o.lost + float64(len(feedback.Lost))
}

func (o *observer) observe(loss reinject.Loss) state {
	rtt := loss.Path.RTT
	bdp := max(loss.Rate.Over(rtt.Min), congestion.MaxPacket)
	return state{
		3 * o.lost / max(o.packets, 1),
		1 / float64(max(loss.Round, 1)),
		math.Log1p(rtt.Min.Seconds()*100) / 4,
		1 - float64(rtt.Min)/float64(max(rtt.Smoothed, rtt.Min, 1)),
		math.Log1p(loss.Rate.Mbps()) / 4,
		min(float64(loss.Path.InFlight)/float64(bdp), 4) / 4,
	}
}
