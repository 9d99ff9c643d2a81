package results

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Metric names one figure of a run. It is the figure's key in results.json and its column in results.csv.
type Metric string

// The figures of a run, in the order of the files and tables. docs/metrics.md defines them.
var (
	VideoMbps = define("video_mbps", "video Mbps", 2, higher, Terminal,
		"Encoded frames that became decodable, without headers, padding or repair")
	MissPct = define("miss_pct", "miss %", 1, lower, Terminal,
		"Camera frames later than the deadline; a skipped frame waits for the next one shown")
	P50Ms = define("p50_ms", "P50 ms", 0, lower, Terminal,
		"Median time from capture until the frame, or a later one, can be decoded")
	P95Ms       = define("p95_ms", "P95 ms", 0, lower, Terminal, "95th percentile of frame latency")
	P99Ms       = define("p99_ms", "P99 ms", 0, lower, Page, "99th percentile of frame latency")
	FrozenPct   = define("frozen_pct", "frozen %", 1, lower, Page, "Time spent in long gaps between shown frames")
	ScreenP50Ms = define("screen_p50_ms", "screen P50 ms", 0, lower, Terminal,
		"Median time from capture until the browser paints")
	ScreenP95Ms     = define("screen_p95_ms", "screen P95 ms", 0, lower, Terminal, "95th percentile of that time")
	ScreenFrozenPct = define("screen_frozen_pct", "screen frozen %", 1, lower, Terminal,
		"Time spent in long gaps between painted frames")
	FPS            = define("fps", "fps", 1, higher, Terminal, "Frames shown each second")
	CapacityMbps   = define("capacity_mbps", "link Mbps", 2, neutral, Page, "Mean capacity of the link")
	UtilisationPct = define("utilisation_pct", "use %", 0, higher, Terminal,
		"Bytes delivered over the link's capacity")
	DroppedPct = define("dropped_pct", "drop %", 1, neutral, Terminal,
		"Bytes dropped over bytes offered to the link")
	CostPct = define("cost_pct", "cost %", 1, neutral, Terminal,
		"Resends, replicas and parity over those plus video")
	PaddingPct       = define("padding_pct", "pad %", 1, neutral, Terminal, "Padding over all bytes sent")
	ResendPct        = define("resend_pct", "resend %", 1, neutral, Files, "Resends over all bytes sent")
	ReplicaPct       = define("replica_pct", "replica %", 1, neutral, Files, "Replicas over all bytes sent")
	ParityPct        = define("parity_pct", "parity %", 1, neutral, Files, "Parity over all bytes sent")
	RecoveryMs       = define("recovery_ms", "recovery ms", 1, lower, Page, "Mean recovery latency of lost packets")
	RepeatRecoveryMs = define("repeat_recovery_ms", "repeat recovery ms", 1, lower, Files,
		"Mean recovery latency of packets whose first resend was lost too")
	DeteriorationPct = define("deterioration_pct", "deterioration %", 1, neutral, Page,
		"Lost packets whose recovery took two or more loss detection times")
	RedundancyPct = define("redundancy_pct", "redundancy %", 1, neutral, Files,
		"Replicas over first transmissions, in packets")
	GoodputMbps = define("goodput_mbps", "goodput Mbps", 2, higher, Files,
		"Distinct video packets that arrived, by any copy")
	MaxRounds = define("max_rounds", "max rounds", 0, lower, Files,
		"The most resends that one lost packet needed")
	MultiRoundPct = define("multi_round_pct", "2+ rounds %", 2, lower, Files,
		"Lost packets that needed two or more resends")
	WaitMs = define("wait_ms", "wait ms", 1, lower, Files,
		"Mean time from a lost packet's first transmission to its arrival")
	CopiesPerRound = define("copies_per_round", "copies/round", 2, neutral, Files,
		"Resends and replicas over resends")
	PSNR = define("psnr_db", "PSNR dB", 1, higherScore, Terminal,
		"Luma PSNR of shown frames, at the source's size")
	PSNRAll = define("psnr_all_db", "PSNR all dB", 1, higherScore, Page,
		"Luma PSNR of all camera frames; the picture on screen stands in for a skipped one")
	SSIM     = define("ssim", "SSIM", 3, higherScore, Page, "Luma SSIM of shown frames")
	EncodeMs = define("encode_ms", "encode ms", 1, neutral, Page,
		"Mean time to encode a frame, which the latency of a live run leaves out")
	Jain = define("jain", "Jain", 2, neutral, Terminal,
		"Jain's fairness index of the competing video flows")
	LimitMbps = define("limit_mbps", "limiter Mbps", 2, neutral, Terminal,
		"Rate of the token bucket that the sender detected")
	LimitBucketKB = define("limit_bucket_kb", "limiter KB", 0, neutral, Terminal,
		"Size of the token bucket that the sender detected")
	LinkLateMs = define("link_late_ms", "link late ms", 1, neutral, Files,
		"How late a live link handed packets over, at the 99th percentile")
	CameraMissedPct = define("camera_missed_pct", "camera missed %", 1, neutral, Files,
		"Camera frames that a busy machine kept from the sender")
	EncoderLoadPct = define("encoder_load_pct", "encoder load %", 0, neutral, Files,
		"Time to encode a frame over the frame interval")
	CPULimitedPct = define("cpu_limited_pct", "CPU limited %", 1, neutral, Files,
		"Time in which Chromium lowered its quality to spare the processor")
)

// Metrics are the figures of a run. One that was not measured is absent, which is not the same as zero.
type Metrics map[Metric]float64

// Headline gives the bitrate and the late frames in a few words.
func (m Metrics) Headline() string {
	miss, filmed := m[MissPct]
	if !filmed {
		return "no frames"
	}
	return fmt.Sprintf("%.2f Mbps, %.1f%% late", m[VideoMbps], miss)
}

// direction says which way a figure is better than the baseline's.
type direction uint8

const (
	neutral direction = iota
	lower
	higher
	higherScore // on a logarithmic or bounded scale, where a ratio means nothing
)

// Column says how to show a metric.
type Column struct {
	Metric   Metric
	Heading  string
	Meaning  string
	Decimals int
	better   direction
	// narrowest is the medium with the least room that still shows it.
	narrowest Medium
}

// Medium is where figures are shown.
type Medium uint8

// The media, from the least room to the most.
const (
	Terminal Medium = iota
	Page
	Files
)

// Columns lists every metric.
var Columns []Column

func define(key Metric, heading string, decimals int, better direction, narrowest Medium, meaning string) Metric {
	Columns = append(Columns, Column{key, heading, meaning, decimals, better, narrowest})
	return key
}

// ParseMetric reads a metric's key in results.json.
func ParseMetric(key string) (Metric, error) {
	var known []Metric
	for _, column := range Columns {
		known = append(known, column.Metric)
	}
	if metric := Metric(strings.ReplaceAll(strings.ToLower(key), "-", "_")); slices.Contains(known, metric) {
		return metric, nil
	}
	return "", fmt.Errorf("%.40q is not a metric: choose from %v", key, known)
}

// Format writes the column's figure.
func (c Column) Format(m Metrics) string {
	value, ok := m[c.Metric]
	if !ok {
		return "–"
	}
	return strconv.FormatFloat(value, 'f', c.Decimals, 64)
}

// Against writes the column's figure relative to the baseline's, or nothing where that has no meaning.
func (c Column) Against(m, baseline Metrics) string {
	value, measured := m[c.Metric]
	base, baseMeasured := baseline[c.Metric]
	switch {
	case !measured || !baseMeasured || c.better == neutral:
		return ""
	case c.better == higherScore, base == 0:
		text := strconv.FormatFloat(value-base, 'f', c.Decimals, 64)
		if value >= base {
			return "+" + text
		}
		return text
	}
	return strconv.FormatFloat(value/base, 'f', 2, 64) + "×"
}

// Trend says whether a figure is better or worse than another. It is empty if they are about even.
type Trend string

// The trends.
const (
	Better Trend = "better"
	Worse  Trend = "worse"
)

// TrendOf takes a gain, and the largest gain or loss that is noise.
func TrendOf(gain, noise float64) Trend {
	switch {
	case gain > noise:
		return Better
	case gain < -noise:
		return Worse
	}
	return ""
}

// TrendAgainst compares the column's figure with the baseline's. A difference under the last digit shown is none.
func (c Column) TrendAgainst(m, baseline Metrics) Trend {
	if c.Against(m, baseline) == "" {
		return ""
	}
	gain := baseline[c.Metric] - m[c.Metric]
	if c.better != lower {
		gain = -gain
	}
	return TrendOf(gain, math.Pow10(-c.Decimals))
}

// storedText writes a figure for the files, to five decimals, which keep one late frame in 100,000 exact.
// It reports false for a figure that is absent or that JSON cannot hold.
func (m Metrics) storedText(metric Metric) (string, bool) {
	value, ok := m[metric]
	if !ok || math.IsNaN(value) || math.IsInf(value, 0) {
		return "", false
	}
	return strconv.FormatFloat(math.Round(value*1e5)/1e5, 'f', -1, 64), true
}
