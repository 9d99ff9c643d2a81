package loss

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

const (
	// backoff is Cubic's.
	backoff    = 0.7
	minCeiling = 2 * congestion.MaxPacket
)

// Guard gives a controller that watches only delay a response to overflow: a ceiling on its
// window, cut once for each round trip with such loss and raised by a packet for each without.
type Guard struct {
	congestion.Controller
	classifier Classifier
	// ceiling is zero until the first overflow.
	ceiling congestion.Bytes
	episode Episode
}

// OnSent implements [congestion.Controller].
func (g *Guard) OnSent(p congestion.Packet) {
	g.episode.OnSent(p)
	g.Controller.OnSent(p)
}

// OnFeedback implements [congestion.Controller].
func (g *Guard) OnFeedback(f congestion.Feedback) {
	g.Controller.OnFeedback(f)
	if g.episode.Begins(g.classifier.OnFeedback(f)) {
		g.ceiling = max(g.Budget(f.At, f.Path).Window.Scale(backoff), minCeiling)
	} else if g.ceiling > 0 {
		g.ceiling += filter.AckedSize(f.Acks) * congestion.MaxPacket / g.ceiling
	}
}

// Budget implements [congestion.Controller].
func (g *Guard) Budget(now time.Time, path congestion.Path) congestion.Budget {
	budget := g.Controller.Budget(now, path)
	if g.ceiling > 0 && budget.Window > g.ceiling {
		share := float64(g.ceiling) / float64(budget.Window)
		budget.Window, budget.Rate, budget.Pacing = g.ceiling, budget.Rate.Scale(share), budget.Pacing.Scale(share)
	}
	return budget
}

// Episode lets the losses of one round trip count once, since all were sent before any answer to them.
type Episode struct{ nextSeq, endsAt int64 }

// OnSent notes a packet.
func (e *Episode) OnSent(p congestion.Packet) { e.nextSeq = p.Seq + 1 }

// Begins reports whether a verdict is a new overflow.
func (e *Episode) Begins(v Verdict) bool {
	if !v.Congested || v.Newest < e.endsAt {
		return false
	}
	e.endsAt = e.nextSeq
	return true
}
