package vidaptive

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// payloadShare is what headers leave of a full packet.
const payloadShare = 0.94

// frameBudget is what the network has room for.
type frameBudget struct {
	skip bool
	// bitrate is for this frame, and sustained for a frame that finds the path empty.
	bitrate, sustained congestion.Rate
	maxSize            congestion.Bytes
}

func (p *Planner) budget(network Network) frameBudget {
	if p.config.Paper {
		return frameBudget{bitrate: network.Rate.Scale(p.alpha)}
	}
	rate := network.Rate.Scale(payloadShare)
	slack := max(p.config.Deadline-network.Transit, 2*p.cadence.Interval())
	wait := network.Backlog + network.Rate.TimeFor(network.Queued)
	budget := frameBudget{sustained: rate.Scale(p.alpha), maxSize: rate.Over(time.Duration(0.6*float64(slack)) - wait)}
	budget.bitrate = budget.sustained
	if network.Predictive {
		room := 1 - float64(wait)/float64(slack)
		budget.sustained = rate.Scale(0.85)
		budget.bitrate = budget.sustained.Scale(room)
		budget.skip = room < 0.1
	}
	return budget
}
