// Package overflow tells the loss of a full queue from loss that has nothing to do with the sender's rate.
package overflow

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// memory is how long losses and the peak delay are remembered.
	memory = 3 * time.Second
	// A packet met a long queue if the one before it waited nearFull of the longest recent wait.
	nearFull = 0.7
	// leastDepth is the shortest queue that the receiver's timestamps can show.
	leastDepth = 2 * time.Millisecond
	// Loss behind a long queue must be this many times as likely as behind a short one.
	lossRatio = 4
	// leastLosses is the evidence needed, and priorPackets stands in for short queues that were never seen.
	leastLosses  = 2.5
	priorPackets = 10
	// No radio link loses ruinousLoss for seconds on end. It is taken as congestion even if no delay shows.
	ruinousLoss    = 0.4
	ruinousPackets = 200
)

// Detector compares the loss among packets that met a long queue with that among the rest.
// A drop-tail queue drops only when it is at its longest; a radio drops at any time.
type Detector struct {
	long, short tally
	// negatedPeak is a maximum, kept in a minimum filter.
	negatedPeak congestion.MinFilter
	lastWait    time.Duration
	at          time.Time
}

type tally struct{ packets, lost float64 }

// Verdict is what one report shows.
type Verdict struct {
	// Overflowed is set if it has a loss that a full queue explains. Depth is the wait in that queue.
	Overflowed bool
	Depth      time.Duration
	// Newest is the last packet that was lost in that way.
	Newest int64
}

// OnFeedback takes a report, and the round trip of the empty path.
func (d *Detector) OnFeedback(f congestion.Feedback, base time.Duration) Verdict {
	keep := math.Exp(-float64(f.At.Sub(d.at)) / float64(memory))
	d.long, d.short = tally{d.long.packets * keep, d.long.lost * keep}, tally{d.short.packets * keep, d.short.lost * keep}
	d.at = f.At
	for _, ack := range f.Acks {
		d.negatedPeak.Add(f.At, base-ack.RTT, memory)
	}
	peak := -d.negatedPeak.Min()

	var verdict Verdict
	lost := f.Lost
	countLostBefore := func(seq int64) {
		for ; len(lost) > 0 && lost[0].Seq < seq; lost = lost[1:] {
			bin := d.bin(peak)
			bin.packets++
			bin.lost++
			if bin == &d.long {
				verdict = Verdict{Overflowed: true, Depth: max(verdict.Depth, d.lastWait), Newest: lost[0].Seq}
			}
		}
	}
	for _, ack := range f.Acks {
		countLostBefore(ack.Seq)
		if ack.Late {
			// It was reordered, which happens behind any queue.
			d.long.lost = max(d.long.lost-1, 0)
			continue
		}
		d.bin(peak).packets++
		d.lastWait = ack.RTT - base
	}
	countLostBefore(math.MaxInt64)

	if all := d.long.packets + d.short.packets; len(f.Lost) > 0 && all > ruinousPackets && d.long.lost+d.short.lost > ruinousLoss*all {
		return Verdict{Overflowed: true, Depth: max(peak, leastDepth), Newest: f.Lost[len(f.Lost)-1].Seq}
	}
	byChance := d.long.packets * (d.short.lost + 0.1) / (d.short.packets + priorPackets)
	if d.long.lost < leastLosses+lossRatio*byChance {
		return Verdict{}
	}
	return verdict
}

func (d *Detector) bin(peak time.Duration) *tally {
	if d.lastWait >= leastDepth && float64(d.lastWait) >= nearFull*float64(peak) {
		return &d.long
	}
	return &d.short
}
