package engine

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// lossMemory is the packets that the loss rate is averaged over: ten losses at 1%, and about a second of fast video.
	lossMemory = 1000
	// After lossOverAfter without a loss, the rate is held to one that would give no more than
	// plausibleLosses in that time. A longer clean run than that happens once in 150 times.
	lossOverAfter   = 500 * time.Millisecond
	plausibleLosses = 5
	// outageRun packets lost in a row are an outage, which no redundancy would have survived.
	outageRun = 25
	// burstFactor is how much likelier than the rest a packet that follows a loss must be lost, for loss to be bursty.
	burstFactor = 2.5

	// A queue counts as full within fullQueue of its recent peak, if that is over leastFullQueue,
	// which is more than the jitter of an empty one.
	fullQueue      = 0.75
	leastFullQueue = 4 * time.Millisecond
	queueMemory    = time.Second
)

// linkLoss measures the loss that a path has by itself.
//
// A queue drops only when it is full, while a radio link drops at any time. So packets that met a
// queue near its peak are left out, lost or not. That leaves random loss unbiased, and overflow at zero.
type linkLoss struct {
	// These are counts that fade. Pairs are the losses that followed another.
	packets, lost, pairs float64
	// run is the losses since the last ack, and clean the acks since the last loss, which was at lostAt.
	run, clean int
	lostAt     time.Time
	reportAt   time.Time

	// queue is the wait at the bottleneck of the last packet acked, and peak has the recent greatest, negated.
	queue time.Duration
	peak  congestion.MinFilter
	// usual is a wait that nine packets in ten stay under.
	usual time.Duration
}

func (l *linkLoss) add(feedback congestion.Feedback) {
	// After a stall the path may be another, so what was counted before it weighs little.
	if stall := feedback.At.Sub(l.reportAt) - lossOverAfter; stall > 0 {
		keep := math.Exp(-float64(stall) / float64(lossOverAfter))
		l.packets, l.lost, l.pairs = l.packets*keep, l.lost*keep, l.pairs*keep
	}
	l.reportAt = feedback.At

	lost := feedback.Lost
	for _, ack := range feedback.Acks {
		if ack.Late {
			l.lost = max(l.lost-1, 0)
			continue
		}
		for ; len(lost) > 0 && lost[0].Seq < ack.Seq; lost = lost[1:] {
			l.run++
		}
		queue := ack.RTT - feedback.Path.RTT.Min
		peak := -l.peak.Add(feedback.At, -queue, queueMemory)
		if full := peak > leastFullQueue && max(queue, l.queue) > time.Duration(fullQueue*float64(peak)); !full && l.run < outageRun {
			l.count(feedback.At)
		}
		l.run, l.queue = 0, queue
		l.followQueue(queue)
	}
	l.run += len(lost)
	if feedback.At.Sub(l.lostAt) > lossOverAfter && l.clean > 0 {
		l.lost = min(l.lost, l.packets*plausibleLosses/float64(l.clean))
		l.pairs = min(l.pairs, l.lost)
	}
}

// count takes an acked packet and the run of losses before it.
func (l *linkLoss) count(now time.Time) {
	run := float64(l.run)
	keep := 1 - (run+1)/lossMemory
	l.packets, l.lost, l.pairs = l.packets*keep+run+1, l.lost*keep+run, l.pairs*keep+max(run-1, 0)
	if l.clean++; l.run > 0 {
		l.clean, l.lostAt = 0, now
	}
}

// followQueue tracks a quantile by stepping up nine times as far as down.
func (l *linkLoss) followQueue(queue time.Duration) {
	step := max(l.usual/256, 20*time.Microsecond)
	if queue > l.usual {
		l.usual += 9 * step
	} else {
		l.usual = max(l.usual-step, 0)
	}
}

func (l *linkLoss) usualQueue() time.Duration { return l.usual }

// rate is zero until there is more than one loss to go by.
func (l *linkLoss) rate() float64 {
	if l.lost <= 1 {
		return 0
	}
	return l.lost / l.packets
}

// rateInBurst is the loss rate of packets that follow a loss.
func (l *linkLoss) rateInBurst() float64 { return l.pairs / max(l.lost, 1) }

// bursty wants more than a chance pair or two.
func (l *linkLoss) bursty() bool { return l.pairs > 3 && l.rateInBurst() > burstFactor*l.rate() }
