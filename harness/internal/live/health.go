package live

import (
	"fmt"
	"strings"
	"time"

	"github.com/brisk-rtc/brisk/harness/internal/results"
)

// Past these limits, a busy machine may have moved a miss rate by a point or more.
const (
	// maxLateness is small beside the 50 ms or more that a browser holds its feedback back.
	maxLateness = 20 * time.Millisecond
	maxShare    = 0.01
	// maxUnobserved keeps unobserved frames, each of which seems one frame interval later, out of the 95th percentile.
	maxUnobserved = 0.05
	// maxEncoderLoad is the share of the frame interval at which Chromium calls its encoder overloaded.
	maxEncoderLoad = 0.85
)

// health says whether the machine kept up with a flow. A figure that its sender does not give is zero.
type health struct {
	// late is how long after their time the link handed packets over, at the 99th percentile.
	late time.Duration
	// overflowed counts the packets that crossed the link, but that the receiver was too slow to take.
	overflowed int
	// missed is the share of camera frames that never reached the sender.
	missed float64
	// encoderLoad is the mean time to encode a frame, over the frame interval.
	encoderLoad float64
	// cpuLimited is the share of the run in which Chromium lowered its quality to spare the processor.
	cpuLimited float64
	// unobserved is the share of painted frames of which a receiving page was not told. They count as not painted.
	unobserved float64
}

// doubts returns a line on why the flow's figures are in doubt. It is empty if they are not.
func (h health) doubts() string {
	var signs []string
	note := func(disturbed bool, format string, figure float64) {
		if disturbed {
			signs = append(signs, fmt.Sprintf(format, figure))
		}
	}
	note(h.late > maxLateness, "the link was %.0f ms late or more with 1%% of packets", h.late.Seconds()*1000)
	note(h.overflowed > 0, "the receiver had no time for %.0f packets", float64(h.overflowed))
	note(h.missed > maxShare, "the camera missed %.1f%% of its frames", h.missed*100)
	note(h.encoderLoad > maxEncoderLoad, "encoding took %.0f%% of each frame's time", h.encoderLoad*100)
	note(h.cpuLimited > maxShare, "Chromium was short of CPU for %.0f%% of the run", h.cpuLimited*100)
	note(h.unobserved > maxUnobserved, "the page missed %.1f%% of the painted frames", h.unobserved*100)
	if len(signs) == 0 {
		return ""
	}
	return "the machine was too busy: " + strings.Join(signs, "; ")
}

func (h health) metrics() results.Metrics {
	return results.Metrics{
		results.LinkLateMs: h.late.Seconds() * 1000, results.CameraMissedPct: 100 * h.missed,
		results.EncoderLoadPct: 100 * h.encoderLoad, results.CPULimitedPct: 100 * h.cpuLimited,
	}
}
