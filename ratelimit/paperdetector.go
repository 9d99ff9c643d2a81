package ratelimit

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

// rateStep is about the resolution of rates in the authors' kernel module. With none, a fit
// whose bucket is a little too large would creep up for ever, and never count as unchanged.
const rateStep = congestion.Kbps

// paperDetector is R-TCP's detector (section 4), made for bulk transfers. It replays a report
// as one ack for each packet, and starts a transfer with the first packet after none was in flight.
type paperDetector struct {
	params   PaperParams
	transfer transfer
	fit      approximation

	// found is the policer: the latest rate, and the largest bucket of any transfer.
	found candidate
	// fastest is the highest throughput before loss (R_h) of any transfer that was classed as policed.
	fastest congestion.Rate
	// tokens is the level at the ack that came at clock (equations 18 to 20).
	tokens congestion.Bytes
	clock  time.Time
	// withdrawn says that a detection was taken back, after which the paper never tries again.
	withdrawn bool
}

// transfer is the state that each transfer starts afresh.
type transfer struct {
	start     time.Time // zero while idle
	delivered congestion.Bytes
	// beforeLoss is A(t_h) and t_h. As in the authors' code, it stops at the loss that leads to the trigger.
	beforeLoss burst

	// acked and lost count packets since the first loss, at lossAt.
	acked, lost int32
	lossAt      time.Duration
	triggered   bool
	classified  bool

	best      candidate
	bestSince time.Duration
}

func newPaperDetector(params PaperParams) *paperDetector {
	params = params.withDefaults()
	return &paperDetector{params: params, fit: approximation{candidates: make([]candidate, params.Candidates)}}
}

// Limit returns the policer, or zero if none is detected. Its tokens are as of the newest ack.
func (d *paperDetector) Limit() congestion.Limit {
	return congestion.Limit{Rate: d.found.rate, Bucket: d.found.bucket, Tokens: min(d.tokens, d.found.bucket)}
}

// OnFeedback takes a report.
func (d *paperDetector) OnFeedback(fb congestion.Feedback) {
	t := &d.transfer
	for f := range filter.Outcomes(fb) {
		if d.withdrawn {
			break
		}
		if t.start.IsZero() {
			*t = transfer{start: f.SentAt}
		}
		if !f.Dropped {
			d.ack(f, fb.Path.RTT.Min)
			continue
		}
		t.lost++
		if t.lost == 1 {
			t.lossAt = f.SentAt.Add(fb.Path.RTT.Min).Sub(t.start)
		}
	}
	if fb.Path.InFlight == 0 {
		t.start = time.Time{}
	}
}

func (d *paperDetector) ack(f filter.Outcome, round time.Duration) {
	t := &d.transfer
	now := filter.Latest(d.clock, f.SentAt.Add(f.RTT))
	if d.found.rate > 0 {
		d.tokens = max(min(d.tokens+d.found.rate.Over(now.Sub(d.clock)), d.found.bucket)-f.Size, 0)
	}
	d.clock = now
	t.delivered += f.Size
	elapsed := now.Sub(t.start)
	if t.triggered || d.trigger(elapsed, round) {
		d.classify(d.fit.add(t.delivered, elapsed), elapsed, round)
	}
}

// trigger is section 4.1.
func (d *paperDetector) trigger(elapsed, round time.Duration) bool {
	t := &d.transfer
	if t.lost > 0 {
		t.acked++
		if elapsed-t.lossAt < time.Duration(d.params.TriggerRounds)*round {
			return false
		}
		if float64(t.lost)/float64(t.lost+t.acked) > d.params.TriggerLoss && t.beforeLoss.Bytes > 0 {
			t.triggered, d.tokens = true, 0
			d.fit.reset(t.beforeLoss, d.params.Fall)
			return true
		}
		t.lost, t.acked = 0, 0
	}
	t.beforeLoss = burst{Bytes: t.delivered, Span: elapsed}
	return false
}

// classify is section 4.3, with the un-detection of section 4.4.
func (d *paperDetector) classify(best candidate, elapsed, round time.Duration) {
	t := &d.transfer
	best.rate -= best.rate % rateStep
	before := t.beforeLoss.Bytes.Per(t.beforeLoss.Span)
	fell := best.rate > 0 && best.rate < before.Scale(d.params.Fall)
	if best != t.best || !fell && !t.classified {
		t.best, t.bestSince = best, elapsed
	}
	if !t.classified && fell && elapsed-t.bestSince >= time.Duration(d.params.SteadyRounds)*round {
		t.classified, d.fastest = true, max(d.fastest, before)
	}
	switch {
	case d.fastest > 0 && best.rate >= d.fastest.Scale(d.params.Fall):
		d.found, d.withdrawn = candidate{}, true
	case t.classified:
		d.found = candidate{bucket: max(d.found.bucket, best.bucket), rate: best.rate}
	}
}
