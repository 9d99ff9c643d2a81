package limit

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// standsAfter is longer than a receiver's estimator leaves between two REMBs.
const standsAfter = 1500 * time.Millisecond

// REMB tells a server's cap from a receiver's own estimate, which both come as REMB. A cap keeps its value. An estimate
// changes with each message and follows the incoming rate, so obeying it would slow every ramp-up.
type REMB struct {
	latest congestion.Rate
	at     time.Time
	// isCap is set if the latest value repeats the one before, or replaces one that stood.
	isCap, repeated bool
}

// OnREMB takes a REMB's bitrate. Zero means no limit, as in libwebrtc.
func (r *REMB) OnREMB(now time.Time, rate congestion.Rate) {
	stood := r.latest > 0 && (r.repeated || now.Sub(r.at) >= standsAfter)
	r.repeated = rate == r.latest
	r.latest, r.at, r.isCap = rate, now, r.repeated || stood
}

// Cap returns the cap, or zero.
func (r *REMB) Cap(now time.Time) congestion.Rate {
	if r.isCap || now.Sub(r.at) >= standsAfter {
		return r.latest
	}
	return 0
}
