package harness

import (
	"maps"
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/internal/results"
	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/harness/link"
)

// scoreJob returns a record for each window of each flow, in that order.
func scoreJob(j job, flows []recording) []results.Run {
	scored := make([]*score.Run, len(flows))
	for i, flow := range flows {
		flow.log.Deadline = j.Deadline
		scored[i] = score.New(flow.log)
	}
	var runs []results.Run
	for w, window := range j.windows() {
		var rates []congestion.Rate
		for i, flow := range flows {
			summary := scored[i].Window(window.From, window.To)
			if summary.CameraFrames > 0 {
				rates = append(rates, summary.Video)
			}
			run := results.Run{
				ID: j.firstID + len(runs), Setting: j.setting, Warning: flow.warning,
				Metrics: metrics(summary), Timeline: timeline(scored[i], window),
			}
			maps.Copy(run.Metrics, flow.health)
			if j.isVirtual() {
				// There it is an assumption, and part of the latency.
				delete(run.Metrics, results.EncodeMs)
			}
			if w > 0 {
				run.Window = scenario.WindowName(window)
			}
			if w == 0 {
				run.Frames = frames(scored[i], j)
			}
			if own := j.Flows - len(j.rivals); i >= own {
				run.Sender, run.Spec = j.senderOf(i).name+" beside "+j.sender.name, j.senderOf(i).publicSpec()
			}
			if len(flows) > 1 {
				run.Flow = i + 1
			}
			runs = append(runs, run)
		}
		if len(rates) > 1 {
			for _, run := range runs[len(runs)-len(flows):] {
				run.Metrics[results.Jain] = score.Jain(rates...)
			}
		}
	}
	return runs
}

func frames(run *score.Run, j job) (rows []results.Frame) {
	for _, f := range run.CameraFrames(0, j.Duration) {
		row := results.Frame{CapturedS: f.CapturedAt.Seconds(), LatencyMs: milliseconds(f.Latency)}
		row.Late = f.Latency > j.Deadline
		if f.Shown != nil {
			row.Shown, row.Bytes, row.Width, row.Height = true, int(f.Shown.Size), f.Shown.Width, f.Shown.Height
		}
		rows = append(rows, row)
	}
	return rows
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func metrics(s score.Summary) results.Metrics {
	ofSent := func(kind congestion.Rate) float64 { return 100 * float64(kind) / float64(max(s.Sent.Total(), 1)) }
	m := results.Metrics{
		results.VideoMbps:      s.Video.Mbps(),
		results.FPS:            s.FrameRate,
		results.CapacityMbps:   s.Capacity.Mbps(),
		results.UtilisationPct: 100 * s.Utilisation,
		results.DroppedPct:     100 * s.Dropped,
		results.CostPct:        100 * s.Cost,
		results.PaddingPct:     100 * s.Padding,
		results.ResendPct:      ofSent(s.Sent.Resend),
		results.ReplicaPct:     ofSent(s.Sent.Replica),
		results.ParityPct:      ofSent(s.Sent.Parity),
	}
	// A flow that has not begun is not one with no late frames.
	if s.CameraFrames > 0 {
		m[results.MissPct], m[results.FrozenPct] = 100*s.Miss, 100*s.Frozen
		m[results.P50Ms], m[results.P95Ms], m[results.P99Ms] = milliseconds(s.P50), milliseconds(s.P95),
			milliseconds(s.P99)
	}
	if s.Screen != nil && s.CameraFrames > 0 {
		m[results.ScreenP50Ms], m[results.ScreenP95Ms] = milliseconds(s.Screen.P50), milliseconds(s.Screen.P95)
		m[results.ScreenFrozenPct] = 100 * s.Screen.Frozen
	}
	if recovery := s.Recovery; recovery.Lost > 0 {
		m[results.RecoveryMs] = milliseconds(recovery.Latency)
		m[results.RepeatRecoveryMs] = milliseconds(recovery.RepeatLatency)
		m[results.DeteriorationPct] = 100 * recovery.Deterioration
		m[results.RedundancyPct] = 100 * recovery.RedundancyCost
		m[results.GoodputMbps] = recovery.Goodput.Mbps()
		m[results.MaxRounds], m[results.MultiRoundPct] = float64(recovery.MaxRounds), 100*recovery.MultiRound
	}
	if s.Recovery.Recovered > 0 {
		m[results.WaitMs] = milliseconds(s.Recovery.Wait)
	}
	if s.Recovery.CopiesPerRound > 0 {
		m[results.CopiesPerRound] = s.Recovery.CopiesPerRound
	}
	if s.EncodeTime > 0 {
		m[results.EncodeMs] = milliseconds(s.EncodeTime)
	}
	if s.PolicerRate > 0 {
		m[results.LimitMbps] = s.PolicerRate.Mbps()
		m[results.LimitBucketKB] = float64(s.PolicerBucket) / float64(congestion.KB)
	}
	return m
}

const (
	// chartSteps is about as many steps as the width of a chart can tell apart.
	chartSteps = 240
	// shortestStep holds several frames, so that a rate does not flicker with their number.
	shortestStep = 500 * time.Millisecond
)

func timeline(run *score.Run, window link.Span) *results.Timeline {
	var t results.Timeline
	step := max(shortestStep, ((window.To - window.From) / chartSteps).Round(shortestStep))
	for _, p := range run.Series(step) {
		if p.At < window.From || p.At >= window.To {
			continue
		}
		at := min(p.At+step/2, window.To).Seconds()
		t.CapacityMbps = append(t.CapacityMbps, point(at, p.Capacity.Mbps()))
		t.VideoMbps = append(t.VideoMbps, point(at, p.Video.Mbps()))
		if p.Latency > 0 {
			t.LatencyMs = append(t.LatencyMs, point(at, milliseconds(p.Latency)))
		}
		if p.Height > 0 {
			t.Height = append(t.Height, point(at, float64(p.Height)))
		}
		t.QueueMs = append(t.QueueMs, point(at, milliseconds(p.Queue)))
		if p.Sender.Estimate > 0 {
			t.EstimateMbps = append(t.EstimateMbps, point(at, p.Sender.Estimate.Mbps()))
		}
		if p.Sender.RTT > 0 {
			t.RTTMs = append(t.RTTMs, point(at, milliseconds(p.Sender.RTT)))
		}
		if p.Sender.Alpha > 0 {
			t.Alpha = append(t.Alpha, point(at, p.Sender.Alpha))
		}
	}
	if latencies := run.Latencies(window.From, window.To); len(latencies) > 0 {
		for i := range chartSteps {
			percent := 100 * float64(i+1) / chartSteps
			t.LatencyCDF = append(t.LatencyCDF, point(milliseconds(latencies.Percentile(percent)), percent))
		}
	}
	return &t
}

// point rounds to three decimals, which keeps the stored timelines short.
func point(x, y float64) results.Point {
	return results.Point{float32(math.Round(x*1000) / 1000), float32(math.Round(y*1000) / 1000)}
}
