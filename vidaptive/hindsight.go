package vidaptive

import (
	"slices"
	"time"

	"github.com/gammazero/deque"
)

const (
	minAlpha = 0.05
	maxAlpha = 1.0
	// starvedFrameRate is the rate at or below which too few frames get out to learn from.
	// They are taken to be too big, and α falls by starvedStep for each camera frame.
	starvedFrameRate = 5
	starvedStep      = 0.15
	// maxSamples bounds the window's memory, whatever the source's frame rate.
	maxSamples = 4096
)

// hindsight picks α, the share of the network's rate that the encoder is asked for,
// as the one that would have served the recent frames best.
type hindsight struct {
	// lambda (λ) weighs frame rate against frame size.
	lambda float64
	// window (T) is how far back it looks.
	window  time.Duration
	samples deque.Deque[delaySample]
	sorted  []time.Duration
}

type delaySample struct {
	at time.Time
	// fullDelay (kᵢ = dᵢ/αᵢ) is the delay that the frame would have had at α = 1.
	fullDelay time.Duration
}

func (h *hindsight) add(now time.Time, delay time.Duration, alpha float64) {
	if h.samples.Len() == maxSamples {
		h.samples.PopFront()
	}
	h.samples.PushBack(delaySample{now, time.Duration(float64(delay) / alpha)})
}

// frameRate returns how many frames a second got out in the window that ends now.
func (h *hindsight) frameRate(now time.Time) float64 {
	for h.samples.Len() > 0 && now.Sub(h.samples.Front().at) > h.window {
		h.samples.PopFront()
	}
	return float64(h.samples.Len()) / h.window.Seconds()
}

// best maximises equation 6: λ/(1−λ) times the share of frames that would have taken no more
// than limit (τ), plus their mean delay over the frame interval. The first term only steps down,
// at α = τ/kᵢ, and the second only rises, so the best α is one of those steps or 1.
func (h *hindsight) best(limit, interval time.Duration) float64 {
	h.sorted = h.sorted[:0]
	var total time.Duration
	for i := range h.samples.Len() {
		delay := h.samples.At(i).fullDelay
		h.sorted = append(h.sorted, delay)
		total += delay
	}
	slices.Sort(h.sorted)

	count := float64(len(h.sorted))
	objective := func(alpha float64, onTime int) float64 {
		return h.lambda/(1-h.lambda)*float64(onTime)/count + min(alpha*float64(total)/count/float64(interval), 1)
	}
	onTime, _ := slices.BinarySearch(h.sorted, limit+1)
	best, bestScore := maxAlpha, objective(maxAlpha, onTime)
	for ; onTime < len(h.sorted); onTime++ {
		alpha := float64(limit) / float64(h.sorted[onTime])
		if score := objective(alpha, onTime+1); alpha >= minAlpha && score > bestScore {
			best, bestScore = alpha, score
		}
	}
	return best
}
