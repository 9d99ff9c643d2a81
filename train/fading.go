package train

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// meanMemory is the time constant of the mean rate. It spans several fades.
	meanMemory = 15 * time.Second
	// A link is fading if its estimate moves by fullVariability from report to report, over variabilityMemory.
	fullVariability   = 0.15
	variabilityMemory = 4 * time.Second
	// The cut is deepest at 1/deepestFade of the mean rate, where half of the estimate is used.
	deepestFade = 4
)

// fading uses less of the estimate while a variable link is below its mean rate. That is when sending less avoids the
// most late frames for the least bitrate. A link that has stepped down and holds steady is used in full.
type fading struct {
	// mean and last are logarithms of rates, and variability is the mean step between two of them.
	mean, last, variability float64
	reports                 int
	at                      time.Time
}

func (f *fading) onReport(now time.Time, rate congestion.Rate) {
	level := math.Log(float64(max(rate, minRate)))
	// An outage counts as one report, however long it was.
	elapsed := float64(min(now.Sub(f.at), maxReportInterval))
	f.reports++
	if f.reports > 1 {
		f.variability += (min(math.Abs(level-f.last), 1) - f.variability) * elapsed / float64(variabilityMemory)
	}
	// A plain mean at first, so that the start-up rate is soon forgotten.
	f.mean += (level - f.mean) * max(1/float64(f.reports), elapsed/float64(meanMemory))
	f.last, f.at = level, now
}

// share returns how much of a rate to use.
func (f *fading) share(rate congestion.Rate) float64 {
	depth := min(max(f.mean-math.Log(float64(rate)), 0), math.Log(deepestFade))
	return math.Exp(-depth / 2 * min(f.variability/fullVariability, 1))
}
