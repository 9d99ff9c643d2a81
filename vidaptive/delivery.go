package vidaptive

import (
	"math"
	"time"
)

const (
	// The candidates for α. Above the last, a link has too little idle time to clear what each frame
	// overshoots. Below the first, smaller frames save almost no more from being late.
	minDeliveryAlpha = 0.55
	maxDeliveryAlpha = 0.9
	deliveryAlphas   = 8

	// latenessPrice is what one point of late frames is worth, in percent of bitrate, at λ = 0.5.
	latenessPrice = 10
	// deliveryWindows is the memory, in units of T. Late frames are rare, so it takes many to count them.
	deliveryWindows = 4
	// priorFrames, all on time, keep the first late frame of a call from deciding alone.
	priorFrames = 30
	// Within softEdge of the deadline, a frame counts as partly late.
	softEdge = 0.15
	// A late frame holds up those behind it, so each further slack that it takes counts as another
	// late frame. Past maxOverrun it is an outage, on which its size has no bearing.
	maxOverrun = 2
)

// deliveryHindsight chooses α for a controller that paces faster than the link. The paper's hindsight goes by the wait
// in the pacer, which is then always short. This one takes each frame's delay through the bottleneck, scales it to each
// candidate α, and picks the α with the best log of bitrate less a price for late frames.
type deliveryHindsight struct {
	late   [deliveryAlphas]float64
	frames float64
	at     time.Time
}

func deliveryAlpha(i int) float64 {
	return minDeliveryAlpha + (maxDeliveryAlpha-minDeliveryAlpha)*float64(i)/(deliveryAlphas-1)
}

// add takes a frame that was planned with alpha, and used a share of the slack.
func (h *deliveryHindsight) add(now time.Time, used, alpha float64, window time.Duration) {
	keep := math.Exp(-float64(now.Sub(h.at)) / float64(deliveryWindows*window))
	h.frames, h.at = h.frames*keep+1, now
	for i := range h.late {
		over := used*deliveryAlpha(i)/alpha - 1
		h.late[i] = h.late[i]*keep + min(max(0.5+over/(2*softEdge), 0), 1) + min(max(over, 0), maxOverrun)
	}
}

func (h *deliveryHindsight) best(lambda float64) float64 {
	price := latenessPrice * lambda / (1 - lambda) / (h.frames + priorFrames)
	best, bestScore := 0.0, math.Inf(-1)
	for i, late := range h.late {
		if score := math.Log(deliveryAlpha(i)) - price*late; score > bestScore {
			best, bestScore = deliveryAlpha(i), score
		}
	}
	return best
}
