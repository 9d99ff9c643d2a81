package report

import (
	"fmt"
	"slices"

	"github.com/brisk-rtc/brisk/harness/internal/results"
)

// Differences under these are within the noise between two runs.
const (
	evenBitrate = 0.03
	evenMissPct = 0.5
)

// trend is the page's class for a figure that is better or worse than another. It is empty if they are about even.
type trend string

const better, worse trend = "better", "worse"

func trendOf(gain, noise float64) trend {
	switch {
	case gain > noise:
		return better
	case gain < -noise:
		return worse
	}
	return ""
}

// verdict is one sender against the baseline in one scenario.
type verdict struct {
	// Section is the index of the scenario's section.
	Section                    int
	Scenario, Sender, Baseline string
	Bitrate, Late              difference
	Outcome                    trend
	Words                      string
}

// difference is a figure beside the baseline's.
type difference struct {
	Change, Figures string
	Trend           trend
}

func verdicts(groups []results.Group) (all []verdict) {
	for i, group := range groups {
		others, baseline := group.Compared()
		for _, row := range others {
			v := judge(row.Metrics, baseline)
			v.Section, v.Scenario, v.Sender, v.Baseline = i, group.Title(), row.Sender, group.Baseline
			all = append(all, v)
		}
	}
	return all
}

func judge(own, base results.Metrics) verdict {
	rate, baseRate := own[results.VideoMbps], base[results.VideoMbps]
	late, baseLate := own[results.MissPct], base[results.MissPct]
	v := verdict{
		Bitrate: difference{
			Change: fmt.Sprintf("%+.2f Mbps", rate-baseRate), Figures: fmt.Sprintf("%.2f vs %.2f Mbps", rate, baseRate),
			Trend: trendOf(rate-baseRate, evenBitrate*baseRate),
		},
		Late: difference{
			Change: fmt.Sprintf("%+.1f points", late-baseLate), Figures: fmt.Sprintf("%.1f vs %.1f%%", late, baseLate),
			Trend: trendOf(baseLate-late, evenMissPct),
		},
	}
	if baseRate > 0 {
		v.Bitrate.Change = fmt.Sprintf("%.2f×", rate/baseRate)
	}
	trends := []trend{v.Bitrate.Trend, v.Late.Trend}
	switch gains, loses := slices.Contains(trends, better), slices.Contains(trends, worse); {
	case gains && loses:
		v.Words = "trades"
	case gains:
		v.Outcome, v.Words = better, "wins"
	case loses:
		v.Outcome, v.Words = worse, "loses"
	default:
		v.Words = "ties"
	}
	return v
}

// headlines sum up the verdicts, in a sentence for each sender and baseline.
func headlines(all []verdict) (lines []string) {
	for i, first := range all {
		samePair := func(v verdict) bool { return v.Sender == first.Sender && v.Baseline == first.Baseline }
		if slices.ContainsFunc(all[:i], samePair) {
			continue
		}
		counts, total := map[trend]int{}, 0
		for _, v := range all[i:] {
			if samePair(v) {
				counts[v.Outcome]++
				total++
			}
		}
		line := fmt.Sprintf("%s %s against %s", first.Sender, first.Words, first.Baseline)
		if total > 1 {
			line = fmt.Sprintf("%s wins %d and loses %d of %d against %s",
				first.Sender, counts[better], counts[worse], total, first.Baseline)
		}
		lines = append(lines, line)
	}
	return lines
}
