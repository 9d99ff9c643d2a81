package congestion

import "time"

// RTT sums up the round-trip samples of a path.
type RTT struct {
	// Min is the lowest sample of the last ten seconds or so. It expires because routes change and clocks drift.
	Min time.Duration
	// Smoothed is the moving average of RFC 6298.
	Smoothed time.Duration
	Latest   time.Duration
}
