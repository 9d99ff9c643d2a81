package ratelimit

import (
	"cmp"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// PaperParams are R-TCP's parameters. A field that is not positive takes the paper's value.
type PaperParams struct {
	// TriggerRounds (α, 7) is how many round trips, from a first loss, the loss rate is measured over.
	TriggerRounds int
	// TriggerLoss (β, 0.2) is the loss rate above which the fit starts.
	TriggerLoss float64
	// Fall (θ, 0.6, at most 1) is the share of the earlier throughput that a policed rate must be below.
	Fall float64
	// Candidates (ω, 9, at least 3) is the number of bucket sizes tried.
	Candidates int
	// SteadyRounds (ε, 10) is for how many round trips the fit must not change.
	SteadyRounds int
	// RestRounds (η, 20) is the number of round trips between probes.
	RestRounds int
	// ProbeGain (γ, 0.2) is what a probe adds to the cap.
	ProbeGain float64
}

func (p PaperParams) withDefaults() PaperParams {
	return PaperParams{
		TriggerRounds: positiveOr(p.TriggerRounds, 7),
		TriggerLoss:   positiveOr(p.TriggerLoss, 0.2),
		Fall:          min(positiveOr(p.Fall, 0.6), 1),
		Candidates:    max(positiveOr(p.Candidates, 9), 3),
		SteadyRounds:  positiveOr(p.SteadyRounds, 10),
		RestRounds:    positiveOr(p.RestRounds, 20),
		ProbeGain:     positiveOr(p.ProbeGain, 0.2),
	}
}

func positiveOr[T cmp.Ordered](value, otherwise T) T {
	var zero T
	if value > zero {
		return value
	}
	return otherwise
}

// paperProbeRounds is how long a probe lasts, and how long the fit must hold before a lifted cap returns.
const paperProbeRounds = 3

type paperPhase uint8

const (
	paperCapped paperPhase = iota
	paperProbing
	paperLifted
)

// paperCap is the policy of section 5: a cap at the rate, raised now and then, and lifted while the fit moves.
type paperCap struct {
	params   PaperParams
	detector *paperDetector
	phase    paperPhase
	since    time.Time
	round    time.Duration
}

func (c *paperCap) onSent(congestion.Packet) {}

// policing is false: the paper's controllers see every loss.
func (c *paperCap) policing(time.Time) bool { return false }

func (c *paperCap) onFeedback(fb congestion.Feedback) {
	before := c.detector.Limit()
	c.detector.OnFeedback(fb)
	after := c.detector.Limit()
	c.round = fb.Path.RTT.Smoothed
	lasted := func(rounds int) bool { return fb.At.Sub(c.since) >= time.Duration(rounds)*c.round }
	switch {
	case before.Rate == 0:
		c.phase, c.since = paperCapped, fb.At
	case c.phase == paperCapped:
		if lasted(c.params.RestRounds) {
			c.phase, c.since = paperProbing, fb.At
		}
	case after.Rate != before.Rate || after.Bucket != before.Bucket:
		c.phase, c.since = paperLifted, fb.At
	case lasted(paperProbeRounds):
		c.phase, c.since = paperCapped, fb.At
	}
}

func (c *paperCap) allowance(now time.Time) allowance {
	a := allowance{limit: c.detector.Limit()}
	idleSince, idle := c.detector.clock, c.detector.transfer.start.IsZero()
	if idle { // equation 19
		refill := a.limit.Rate.Over(min(max(now.Sub(idleSince), 0), time.Hour))
		a.limit.Tokens = min(a.limit.Tokens+refill, a.limit.Bucket)
	}
	// Equation 21: a later transfer may spend saved tokens freely, until its own losses meet the trigger.
	saved := (idle || !c.detector.transfer.triggered) && a.limit.Tokens > a.limit.Rate.Over(c.round)
	if saved || c.phase == paperLifted {
		return a
	}
	a.rate = a.limit.Rate // equations 14 and 16
	if c.phase == paperProbing {
		a.rate = a.rate.Scale(1 + c.params.ProbeGain) // equations 15 and 17
	}
	a.pacing = a.rate
	return a
}
