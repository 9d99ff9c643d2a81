package feedback

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// delayMemory is how long a minimum delay is trusted: routes change, and the two clocks drift.
	delayMemory = 10 * time.Second
	// Drift moves the offset between the clocks by less than minStep at a time.
	minStep = time.Millisecond
	// MinRTT is the resolution of the receiver's timestamps.
	MinRTT = 250 * time.Microsecond
	// clockTolerance is how far a report may contradict the known offset between the clocks,
	// beyond a round trip, before it is taken to be wrong.
	clockTolerance = 100 * time.Millisecond
	// After clockJumpAfter such reports in a row, it is the receiver's clock that has jumped.
	clockJumpAfter = 3
)

// timing turns arrival times into round-trip times.
//
// A receiver holds each report back for tens of milliseconds. The minimum time from a report's
// last arrival to its coming here is the return path plus the offset between the clocks.
// Adding that to a packet's arrival gives the time at which a prompt ack would have come.
type timing struct {
	// epoch is the time from which the sender's clock is counted.
	epoch    time.Time
	toSender congestion.MinFilter
	// toSender steps up when the return path gets longer, or when no report has been prompt for a while. Every RTT then
	// grows by the step, with no queue. So the base RTT is filtered without the steps, and they are added back.
	steps       time.Duration
	unstepped   congestion.MinFilter
	implausible int
}

func (t *timing) baseRTT() time.Duration { return max(t.unstepped.Min()+t.steps, MinRTT) }

// plausible rejects a report by which a packet arrived before it was sent, or after the report came.
func (t *timing) plausible(now time.Time, r *report, ledger *ledger) bool {
	if t.epoch.IsZero() {
		return true
	}
	tolerance := clockTolerance + t.baseRTT()
	for _, entry := range r.entries {
		if !entry.arrived {
			continue
		}
		at := t.epoch.Add(entry.arrival + t.toSender.Min())
		if at.Sub(now) <= tolerance && ledger.at(entry.seq).SentAt.Sub(at) <= tolerance {
			continue
		}
		t.implausible++
		if t.implausible <= clockJumpAfter {
			return false
		}
		*t = timing{}
		break
	}
	t.implausible = 0
	return true
}

// measure fills in the RTT of acks that are in order of arrival, and updates the statistics.
func (t *timing) measure(now time.Time, r *report, acks []congestion.Ack, stats *congestion.RTT) {
	first := t.epoch.IsZero()
	if first {
		t.epoch = now
	}
	madeAt := acks[len(acks)-1].Arrival
	if r.hasMadeAt {
		madeAt = r.madeAt
	}
	before := t.toSender.Min()
	toSender := t.toSender.Add(now, now.Sub(t.epoch)-madeAt, delayMemory)
	if step := toSender - before; !first && step > minStep {
		t.steps += step
		stats.Smoothed += step
	}
	for i := range acks {
		ack := &acks[i]
		ack.RTT = max(t.epoch.Add(ack.Arrival+toSender).Sub(ack.SentAt), MinRTT)
		t.unstepped.Add(now, ack.RTT-t.steps, delayMemory)
		stats.Latest, stats.Min = ack.RTT, t.baseRTT()
		if first && i == 0 {
			stats.Smoothed = ack.RTT
		}
		stats.Smoothed += (ack.RTT - stats.Smoothed) / 8
	}
}
