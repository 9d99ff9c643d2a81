package engine

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// ChangePath starts afresh with another controller, since nothing known of the old path holds for the new one.
// What was lost on the old one is sent again if the receiver asks.
func (e *Engine) ChangePath(controller congestion.Controller) {
	e.config.Controller = controller
	e.flight.settled = e.flight.next()
	for seq := e.flight.first; seq < e.flight.settled; seq++ {
		e.flight.settle(seq, acked) // so that a late report is no news to the new controller
	}
	e.path, e.feedback.timing, e.feedback.intervals = unknownPath, timing{}, 0
	e.fallback.rate, e.repair.link, e.steadyAt = fallbackStart, linkLoss{}, time.Time{}
	e.stats.PathChanges++
}
