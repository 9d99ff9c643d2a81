package train

import (
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

const (
	// The first frames are sized for startRate, a belief that weighs as much as two packets.
	startRate  = 700 * congestion.Kbps
	startBytes = 2 * congestion.MaxPacket

	// dispersionLasts gives a flow that was squeezed down to one packet a frame the time to be pulled back up.
	// It is also the memory of the link's mean speed.
	dispersionLasts = 2 * time.Second
	// The last minPackets are remembered however long they took: fewer say little about a rate.
	// Counting bytes instead would keep an outage in mind for seconds, since the frames after it are tiny.
	minPackets = 4
	// maxBusy keeps a long outage from weighing on the estimate long after it has ended.
	maxBusy     = time.Second
	maxSlowBusy = 120 * time.Millisecond
	// A stall that has outlasted turnGap, the time between two turns on the medium, is not over yet.
	// It is expected to last as long again.
	turnGap = 10 * time.Millisecond
	// minBusy is two ticks of the receiver's clock.
	minBusy = 500 * time.Microsecond

	// Timers alone can part the packets of a train by timerGap.
	timerGap = 2 * time.Millisecond

	// accessSamples is how many trains the wait for an idle link is averaged over.
	accessSamples = 16
)

// capacity measures the bottleneck as bytes over the time it was busy with them.
type capacity struct {
	p *Params
	// quick and slow count all of a packet's time at the bottleneck, behind other flows too.
	quick, slow ratio
	// dispersion counts only the gaps within trains, which gives the speed of the link itself.
	dispersion, slowDispersion ratio
	// trainAt is the arrival of the last packet that was part of a train.
	trainAt time.Duration

	accessDelay time.Duration
	jitter      jitter
	// last is the newest packet to have arrived, and blind is set if it gave no measurement.
	last  congestion.Ack
	blind bool
}

func newCapacity(p *Params) capacity {
	start := ratio{bytes: float64(startBytes), busy: startRate.TimeFor(startBytes).Seconds()}
	return capacity{p: p, jitter: jitter{p: p}, quick: start, slow: start, dispersion: start, slowDispersion: start}
}

// known is what a report is read against.
type known struct {
	baseRTT time.Duration
	// calmDelay is the delay beyond the base RTT under which jitter is discounted. Zero discounts none.
	calmDelay time.Duration
	// overflowed is set if the report's losses were a full queue's.
	overflowed bool
	// link is the last estimate of the whole bottleneck.
	link congestion.Rate
}

func (c *capacity) onFeedback(f congestion.Feedback, path known) {
	lost := f.Lost
	for _, ack := range f.Acks {
		if ack.Late || ack.Seq < c.last.Seq {
			// It was overtaken after the bottleneck, where its time was counted with the packet behind it.
			if !ack.Late {
				for _, r := range [...]*ratio{&c.quick, &c.slow, &c.dispersion, &c.slowDispersion} {
					r.bytes += float64(ack.Size)
				}
			}
			continue
		}
		// A packet lost at random has crossed the bottleneck and used its time. A run of them
		// looks more like an outage, so only the last counts.
		served := ack.Size
		for ; len(lost) > 0 && lost[0].Seq < ack.Seq; lost = lost[1:] {
			if lost[0].Seq == ack.Seq-1 && !path.overflowed && c.waitedBehind(ack, lost[0], path) {
				served += lost[0].Size
			}
		}
		// Across a lost report, nothing says how many bytes the time went to. But where every packet follows
		// such a gap, it is a track that the receiver does not read, and must count as another flow.
		c.blind = c.last.SentAt.IsZero() || !c.blind && len(f.Unreported) > 0 && ack.Seq > c.last.Seq+2
		if c.blind {
			c.trainAt = ack.Arrival
		} else {
			c.measure(ack, served, path)
		}
		c.last = ack
	}
}

// waitedBehind reports whether a packet's busy time includes that of the lost packet before it.
func (c *capacity) waitedBehind(ack congestion.Ack, lost congestion.Packet, path known) bool {
	neverIdle := ack.RTT-path.baseRTT >= ack.Arrival-c.last.Arrival
	return neverIdle || ack.SentAt.Sub(lost.SentAt) <= path.link.TimeFor(lost.Size)
}

func (c *capacity) measure(ack congestion.Ack, served congestion.Bytes, path known) {
	// The bottleneck began on this packet when it had finished the last, or when this one came.
	gap, wait, sentAfter := max(ack.Arrival-c.last.Arrival, 0), ack.RTT-path.baseRTT, ack.SentAt.Sub(c.last.SentAt)
	busy := gap
	if wait < gap {
		excess := max(wait-path.link.TimeFor(served), 0)
		if sentAfter > trainGap {
			c.jitter.onIdleWait(ack.SentAt, excess)
		}
		// A wait that every train has is a place behind another flow, and no cost of the medium.
		excess = max(excess-c.jitter.steadyWait, 0)
		c.accessDelay += (min(excess, c.p.MaxAccessDelay) - c.accessDelay) / accessSamples
		busy = min(wait-min(excess, c.accessDelay), gap)
	}
	c.jitter.onArrival(wait, gap, path.calmDelay)
	busy = c.jitter.discount(busy, wait-c.accessDelay)
	c.quick.add(served, busy, gap, c.p.QuickMemory)
	c.slow.add(served, min(busy, maxSlowBusy), gap, c.p.SlowMemory)

	switch sinceTrain := max(ack.Arrival-c.trainAt, 0); {
	case sentAfter <= min(max(path.link.TimeFor(c.last.Size), timerGap), trainGap):
		c.dispersion.add(served, gap, sinceTrain, c.p.DispersionMemory)
		c.slowDispersion.add(served, min(gap, maxSlowBusy), min(sinceTrain, dispersionLasts/10), dispersionLasts)
		c.trainAt = ack.Arrival
	case sinceTrain > dispersionLasts:
		// With frames of one packet there is no dispersion, and an old one must not stay for ever.
		c.dispersion.add(served, busy, gap, c.p.DispersionMemory)
	}
}

// rates returns this flow's rate and the link's, given that the bottleneck has since stood still for a time.
func (c *capacity) rates(stalled time.Duration, weight float64) (own, link congestion.Rate) {
	rate, slow, dispersion := c.quick.rate(stalled), c.slow.rate(stalled), c.dispersion.rate(stalled)
	link = congestion.Rate(max(rate, dispersion))
	if slow < rate {
		rate = math.Sqrt(rate * slow)
	}
	if dispersion > rate {
		rate *= math.Pow(min(dispersion/rate, c.p.MaxDispersionRatio), weight)
	}
	return congestion.Rate(rate), link
}

// meanLink returns the speed of the link over the last few seconds.
func (c *capacity) meanLink() congestion.Rate {
	return congestion.Rate(max(c.slowDispersion.rate(0), c.slow.rate(0)))
}

// ratio is bytes over busy seconds, both with exponential forgetting.
type ratio struct{ bytes, busy float64 }

func (r *ratio) add(size congestion.Bytes, busy, elapsed, memory time.Duration) {
	keep := max(filter.Decay(elapsed, memory), 1-1.0/minPackets)
	r.bytes = r.bytes*keep + float64(size)
	r.busy = r.busy*keep + min(max(busy, 0), maxBusy).Seconds()
}

// rate is in bits per second.
func (r ratio) rate(stalled time.Duration) float64 {
	stalled = min(stalled, maxBusy)
	stalled += max(stalled-turnGap, 0)
	return 8 * r.bytes / max(r.busy+stalled.Seconds(), minBusy.Seconds())
}
