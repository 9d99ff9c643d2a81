package results

import (
	"math"
	"strconv"
)

// Metric names one figure of a run. It is the figure's key in results.json and its column in results.csv.
type Metric string

// The figures of a run. docs/metrics.md defines them.
const (
	VideoMbps        Metric = "video_mbps"
	MissPct          Metric = "miss_pct"
	P50Ms            Metric = "p50_ms"
	P95Ms            Metric = "p95_ms"
	P99Ms            Metric = "p99_ms"
	FrozenPct        Metric = "frozen_pct"
	FPS              Metric = "fps"
	CapacityMbps     Metric = "capacity_mbps"
	UtilisationPct   Metric = "utilisation_pct"
	DroppedPct       Metric = "dropped_pct"
	CostPct          Metric = "cost_pct"
	PaddingPct       Metric = "padding_pct"
	ResendPct        Metric = "resend_pct"
	ReplicaPct       Metric = "replica_pct"
	ParityPct        Metric = "parity_pct"
	RecoveryMs       Metric = "recovery_ms"
	DeteriorationPct Metric = "deterioration_pct"
	RedundancyPct    Metric = "redundancy_pct"
	PSNR             Metric = "psnr_db"
	PSNRAll          Metric = "psnr_all_db"
	SSIM             Metric = "ssim"
	EncodeMs         Metric = "encode_ms"
	Jain             Metric = "jain"
	LimitMbps        Metric = "limit_mbps"
	LimitBucketKB    Metric = "limit_bucket_kb"
)

// Metrics are the figures of a run. One that was not measured is absent, which is not the same as zero.
type Metrics map[Metric]float64

// Comparison says how a figure is set against the baseline's.
type Comparison uint8

// The ways to compare.
const (
	NotCompared Comparison = iota
	ByRatio
	ByDifference // for figures on a logarithmic or bounded scale, where a ratio means nothing
)

// Column says how to show a metric.
type Column struct {
	Metric   Metric
	Heading  string
	Meaning  string
	Decimals int
	Compare  Comparison
	// Brief marks the columns that the terminal has room for.
	Brief bool
}

// Columns lists every metric, in the order of the files and tables.
var Columns = []Column{
	{VideoMbps, "video Mbps", "Encoded frames that became decodable, without headers, padding or repair", 2, ByRatio, true},
	{MissPct, "miss %", "Camera frames later than the deadline; a skipped frame waits for the next one shown", 1, ByRatio, true},
	{P50Ms, "P50 ms", "Median time from capture until the frame, or a later one, can be decoded", 0, ByRatio, true},
	{P95Ms, "P95 ms", "95th percentile of frame latency", 0, ByRatio, true},
	{P99Ms, "P99 ms", "99th percentile of frame latency", 0, ByRatio, false},
	{FrozenPct, "frozen %", "Time spent in long gaps between shown frames", 1, ByRatio, false},
	{FPS, "fps", "Frames shown each second", 1, ByRatio, true},
	{CapacityMbps, "link Mbps", "Mean capacity of the link", 2, NotCompared, false},
	{UtilisationPct, "use %", "Bytes delivered over the link's capacity", 0, ByRatio, true},
	{DroppedPct, "drop %", "Bytes dropped over bytes offered to the link", 1, NotCompared, true},
	{CostPct, "cost %", "Resends, replicas and parity over those plus video", 1, NotCompared, true},
	{PaddingPct, "pad %", "Padding over all bytes sent", 1, NotCompared, true},
	{ResendPct, "resend %", "Resends over all bytes sent", 1, NotCompared, false},
	{ReplicaPct, "replica %", "Replicas over all bytes sent", 1, NotCompared, false},
	{ParityPct, "parity %", "Parity over all bytes sent", 1, NotCompared, false},
	{RecoveryMs, "recovery ms", "Mean recovery latency of lost packets", 1, ByRatio, false},
	{DeteriorationPct, "deterioration %", "Lost packets whose recovery took longer than tolerated", 1, NotCompared, false},
	{RedundancyPct, "redundancy %", "Redundancy cost, as AutoRec defines it", 1, NotCompared, false},
	{PSNR, "PSNR dB", "Luma PSNR of shown frames, at the source's size", 1, ByDifference, true},
	{PSNRAll, "PSNR all dB", "Luma PSNR of all camera frames; the picture on screen stands in for a skipped one", 1, ByDifference, false},
	{SSIM, "SSIM", "Luma SSIM of shown frames", 3, ByDifference, false},
	{EncodeMs, "encode ms", "Mean time to encode a frame, which frame latency leaves out", 1, NotCompared, false},
	{Jain, "Jain", "Jain's fairness index of the competing video flows", 2, NotCompared, true},
	{LimitMbps, "limiter Mbps", "Rate of the token bucket that the sender detected", 2, NotCompared, true},
	{LimitBucketKB, "limiter KB", "Size of the token bucket that the sender detected", 0, NotCompared, true},
}

// absent stands in a table for a figure that was not measured.
const absent = "–"

// Format writes the column's figure.
func (c Column) Format(m Metrics) string {
	value, ok := m[c.Metric]
	if !ok {
		return absent
	}
	return strconv.FormatFloat(value, 'f', c.Decimals, 64)
}

// Against writes the column's figure relative to the baseline's, or nothing where that has no meaning.
func (c Column) Against(m, baseline Metrics) string {
	value, measured := m[c.Metric]
	base, baseMeasured := baseline[c.Metric]
	switch {
	case !measured || !baseMeasured || c.Compare == NotCompared:
		return ""
	case c.Compare == ByDifference:
		text := strconv.FormatFloat(value-base, 'f', c.Decimals, 64)
		if value >= base {
			return "+" + text
		}
		return text
	case base == 0:
		return absent
	}
	return strconv.FormatFloat(value/base, 'f', 2, 64) + "×"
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
