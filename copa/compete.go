package copa

import "time"

const (
	// Copa flows empty the queue about once in five round trips. If it has not been nearly
	// empty for twice that, something else is filling it.
	drainRounds = 10
	// nearlyEmpty is relative to the longest queue of the last peakRounds rounds.
	nearlyEmpty = 0.1
	peakRounds  = 4
	// emptyAnyway keeps noise, and a packet's own time on a thin link, from counting as a queue.
	emptyAnyway = 15 * time.Millisecond
)

// competition is Copa's competitive mode: while the queue never drains, 1/δ grows by one each
// round and halves on loss, as a loss-based flow's window would.
type competition struct {
	// extraPackets is added to 1/δ.
	extraPackets float64
	peaks        [peakRounds]time.Duration
	undrained    int
	lossInRound  bool
}

func (c *competition) observe(queueing time.Duration) {
	c.peaks[0] = max(c.peaks[0], queueing)
	peak := max(c.peaks[0], c.peaks[1], c.peaks[2], c.peaks[3])
	if queueing < emptyAnyway || float64(queueing) < nearlyEmpty*float64(peak) {
		c.undrained = 0
	}
}

func (c *competition) onLoss() { c.lossInRound = true }

func (c *competition) endRound() {
	copy(c.peaks[1:], c.peaks[:])
	c.peaks[0] = 0
	c.undrained++
	switch {
	case c.lossInRound, c.undrained == 1:
		// A loss-based flow empties the queue briefly when it backs off, so an empty queue halves 1/δ like a loss.
		c.extraPackets /= 2
	case c.undrained > drainRounds:
		c.extraPackets++
	}
	c.lossInRound = false
}
