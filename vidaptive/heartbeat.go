package vidaptive

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// Beats come beatShare of the slack apart, so that whenever the link returns, one is fresh enough.
	beatShare = 0.7
	// All beats of one stall together take no more than beatBudget of the link as it was.
	beatBudget = 60 * time.Millisecond
	// After beatsLast it is an outage, or a much slower link whose queue the beats would keep full.
	beatsLast = 700 * time.Millisecond
)

// heartbeat lets a least frame through now and then while frames are skipped for a backlog.
// It waits at the bottleneck, and is shown a round trip and a report sooner than any frame
// that is made once the link is known to be back.
type heartbeat struct {
	// lastAt is the last frame of either kind, and ordinaryAt the last that was no beat.
	lastAt, ordinaryAt time.Time
	beating            bool
	spent              congestion.Bytes
}

func (h *heartbeat) due(capturedAt time.Time, slack time.Duration, usual congestion.Rate) bool {
	return float64(capturedAt.Sub(h.lastAt)) >= beatShare*float64(slack) &&
		capturedAt.Sub(h.ordinaryAt) < beatsLast && h.spent < usual.Over(beatBudget)
}

func (h *heartbeat) onPlanned(capturedAt time.Time, beat bool) {
	if h.lastAt, h.beating = capturedAt, beat; !beat {
		h.ordinaryAt, h.spent = capturedAt, 0
	}
}

func (h *heartbeat) onEncoded(size congestion.Bytes) {
	if h.beating {
		h.spent += size
	}
}
