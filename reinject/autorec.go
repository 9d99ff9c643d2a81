package reinject

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// Tolerances are the limits that [AutoRec] keeps to. If they conflict, Cost and Goodput win over Latency.
type Tolerances struct {
	// Latency (α) is the mean time from a resend that is lost to the copy that is not.
	Latency time.Duration
	// Cost (β) is replicas as a share of first transmissions.
	Cost float64
	// Goodput (γ) is the share of goodput that replicas may take on a full link.
	Goodput float64
}

// DefaultTolerances returns those of the paper's test bed.
func DefaultTolerances() Tolerances {
	return Tolerances{Latency: 30 * time.Millisecond, Cost: 0.3, Goodput: 0.2}
}

// AutoRec follows a resend with the fewest replicas that meet the tolerances, sent when the stream
// is idle or at even steps otherwise. It is from Li et al., "AutoRec: Accelerating Loss Recovery
// for Live Streaming in a Multi-Supplier Market".
func AutoRec(tolerances Tolerances) Policy { return &autoRec{tolerances: tolerances} }

type autoRec struct {
	reinjector
	tolerances Tolerances
}

func (a *autoRec) OnFeedback(feedback congestion.Feedback) {
	if a.meter.add(feedback) {
		a.level = a.tolerances.level(a.meter.lossRate, a.meter.detection)
	}
}

// level is equation 4. The three predictions are monotonic in the level, so a linear search finds it.
func (t Tolerances) level(lossRate float64, detection time.Duration) int {
	if lossRate <= 0 || lossRate >= 1 {
		return 0
	}
	level := 0
	for ; level < MaxReplicas && Predict(level, lossRate, detection).Latency > t.Latency; level++ {
		if next := Predict(level+1, lossRate, detection); next.Cost > t.Cost || next.Goodput > t.Goodput {
			break
		}
	}
	return level
}

// Predict returns the tolerances that a number of replicas (K) just meets on a full link, by
// equations 1 to 3 of AutoRec's paper. The loss rate (R) is below 1, and detection (T_unit) is the
// time from sending a packet to resending it.
func Predict(replicas int, lossRate float64, detection time.Duration) Tolerances {
	k, r := float64(replicas), lossRate
	return Tolerances{
		Latency: time.Duration((1 + k*math.Pow(r, k)) / ((1 - r) * (1 + k)) * float64(detection)),
		Cost:    k * r,
		Goodput: 1 - 1/(1+k*r-(1+k)*r*r+math.Pow(r, k+2)),
	}
}

// reinjector is the reinjection controller that both AutoRec papers share.
type reinjector struct {
	memoryless
	meter meter
	// level (K) is the number of replicas for each lost packet.
	level int
}

func (*reinjector) Start(uint64) Traits { return Traits{WhenIdle: true} }

func (r *reinjector) Plan(waits []time.Duration, loss Loss) []time.Duration {
	if loss.Round > 1 { // a packet gets its replicas once; then plain resends take over
		return append(waits, 0)
	}
	r.meter.detected(loss.Detection)
	return spaced(waits, r.level, r.meter.detection/time.Duration(r.level+1)) // equation 5
}
