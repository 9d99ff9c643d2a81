package engine

import (
	"time"

	"github.com/gammazero/deque"

	"github.com/brisk-rtc/brisk/congestion"
)

// RepairConfig sets up loss recovery.
type RepairConfig struct{}

// maxResends bounds what a receiver can draw by asking for one packet again and again.
const maxResends = 10

// repairState is what recovery knows of one media packet.
type repairState struct {
	waiting  bool
	resends  int
	resentAt time.Time
}

// repair answers each NACK with one resend.
type repair struct {
	engine  *Engine
	waiting deque.Deque[packetRef]
}

func newRepair(e *Engine) repair { return repair{engine: e} }

func (r *repair) onNACK(now time.Time, p *packet) {
	state := &p.repair
	// A request within a round trip of the last resend was made before that could arrive.
	if p.acked || state.waiting || state.resends >= maxResends || now.Sub(state.resentAt) < r.engine.path.RTT.Min*3/4 {
		return
	}
	state.waiting = true
	r.waiting.PushBack(p.ref())
}

// beforeVideo sends what goes ahead of waiting video. Room is what the window has left, and may be negative.
func (r *repair) beforeVideo(now time.Time, _ congestion.Budget, room congestion.Bytes) (Outgoing, bool) {
	for room > 0 && r.waiting.Len() > 0 {
		if p := r.waiting.PopFront().get(); p != nil && !p.acked {
			p.repair = repairState{resends: p.repair.resends + 1, resentAt: now}
			return r.engine.sendCopy(now, p, congestion.Resend), true
		}
	}
	return Outgoing{}, false
}

// advance runs timers before each decision. It asks for the next call with engine.wakeBy.
func (r *repair) advance(time.Time, congestion.Budget) {}

// afterVideo sends what goes once the queues are empty, whether or not the controller wants padding.
func (r *repair) afterVideo(time.Time, congestion.Budget, congestion.Bytes) (Outgoing, bool) {
	return Outgoing{}, false
}

// insteadOfPadding sends something useful in the place of a padding packet.
func (r *repair) insteadOfPadding(time.Time, congestion.Budget) (Outgoing, bool) {
	return Outgoing{}, false
}

// share is the part of the rate that repair needs, which the encoders do not get.
func (r *repair) share(time.Time, congestion.Budget) float64 { return 0 }

// In the calls below, media is the packet that a transmission was or copied, or nil.

func (r *repair) onSent(time.Time, Outgoing, *packet)                {}
func (r *repair) onAcked(time.Time, congestion.Packet, *packet)      {}
func (r *repair) onLost(time.Time, congestion.Packet, *packet)       {}
func (r *repair) onUnreported(time.Time, congestion.Packet, *packet) {}

// onFeedback follows the calls for the packets of one report.
func (r *repair) onFeedback(congestion.Feedback) {}
