package ratelimit

import (
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

const (
	// reserve is the refill time of the tokens that are kept for key frames, scene cuts and resends.
	reserve = 250 * time.Millisecond
	// saving is the share of the rate that goes into the reserve while the bucket is empty.
	saving = 0.125
	// spending is the time over which tokens beyond the reserve are given to the video.
	spending = 2 * time.Second
	// emptyPacing is the share of the rate at which packets leave when there are no tokens.
	// It is below one so that an estimate that is a little high drops nothing.
	emptyPacing = 0.95

	// A probe sends above the rate until a packet is dropped. The rest before the next doubles from firstRest to
	// maxRest (η). Early probes refine the rate, and later ones find a limit that was lifted.
	firstRest = 400 * time.Millisecond
	maxRest   = 4 * time.Second
	// probeGain (γ) is what a probe adds to the rate at first, and again each second for up to
	// maxProbeRamp, since an encoder may make less than it is asked for.
	probeGain    = 0.2
	maxProbeRamp = 4 * time.Second
	// probeGrowth is the time in which a probe that meets no drop grows by a factor of e.
	probeGrowth = 400 * time.Millisecond
)

// allowance is what a policy lets all of a client's connections send together.
type allowance struct {
	// rate bounds the video, and is zero when nothing is capped.
	rate congestion.Rate
	// pacing is zero while packets may leave as fast as the controller likes.
	pacing congestion.Rate
	// burst may be in flight on top of a round trip at rate.
	burst congestion.Bytes
	// limit is zero until a policer is detected.
	limit congestion.Limit
}

// policy is a detector with the cap that goes with it.
type policy interface {
	onSent(congestion.Packet)
	onFeedback(congestion.Feedback)
	allowance(now time.Time) allowance
	// policing reports whether the policer is to blame for the loss of a packet sent at the given time.
	policing(sentAt time.Time) bool
}

// shaper is the default policy. It keeps a copy of the policer's bucket at the sender, so that
// a packet for which there are no tokens waits instead of being dropped.
type shaper struct {
	detector Detector
	backoff  backoff
	// tokens is the level at tokensAt, with the packets in flight taken off.
	tokens   congestion.Bytes
	tokensAt time.Time
	// fullAt is when a packet last found the copy full.
	fullAt time.Time
}

func (s *shaper) onSent(p congestion.Packet) {
	s.backoff.onSent(p)
	if s.detector.bucket.known() {
		level := s.level(p.SentAt)
		if level == s.detector.bucket.size {
			s.fullAt = p.SentAt
		}
		s.tokens = max(level-p.Size, s.holdLevel(p.SentAt)-2*congestion.MaxPacket)
		s.tokensAt = filter.Latest(s.tokensAt, p.SentAt)
	}
}

func (s *shaper) onFeedback(fb congestion.Feedback) {
	d := &s.detector
	d.OnFeedback(fb)
	s.backoff.onFeedback(fb, d)
	if !d.bucket.known() {
		return
	}
	reported := d.bucket.level + d.bucket.rate.Over(fb.At.Sub(d.newest)) - fb.Path.InFlight
	// A real bucket is never below empty: what is in flight beyond that is being dropped.
	level := min(max(reported, s.credit(fb.At)), d.bucket.size)
	if len(fb.Lost) == 0 {
		// Only the sender's copy knows of tokens that overflowed between the packets in flight, so the lower
		// level wins. If none overflowed, the copy is raised to near the detector's level. Otherwise packets
		// that are never reported would leave it too low for good, and no probe would empty the real bucket.
		copied := s.level(fb.At)
		if !s.fullAt.After(d.newest) {
			copied = max(copied, reported-tolerance(d.bucket.rate))
		}
		level = min(level, copied)
	}
	s.tokens, s.tokensAt = level, filter.Latest(s.tokensAt, fb.At)
}

func (s *shaper) policing(sentAt time.Time) bool {
	b := &s.detector.bucket
	return b.known() && (!sentAt.After(b.emptyAt) || b.level <= b.uncertainty(s.detector.newest))
}

func (s *shaper) allowance(now time.Time) allowance {
	b := &s.detector.bucket
	if !b.known() {
		rate := s.backoff.rate(now, &s.detector)
		return allowance{rate: rate, pacing: rate}
	}
	tokens := s.level(now)
	a := allowance{rate: s.rate(now, tokens), burst: max(tokens-s.credit(now), 0), limit: s.detector.Limit()}
	if tokens < s.holdLevel(now)+congestion.MaxPacket {
		a.pacing = b.rate.Scale(emptyPacing)
	}
	a.limit.Tokens = max(tokens, 0)
	return a
}

// rate returns the rate that brings the tokens to the reserve or, during a probe, below zero.
func (s *shaper) rate(now time.Time, tokens congestion.Bytes) congestion.Rate {
	b := &s.detector.bucket
	kept := min(b.rate.Over(reserve), b.size/2)
	surplus := max(tokens-kept, 0).Per(spending)
	if probed := s.probed(now); probed > 0 {
		gain := probeGain * (1 + min(probed, maxProbeRamp).Seconds())
		return b.rate.Scale(1+gain) + surplus + s.deficit().Per(probeGrowth)
	}
	missing := float64(kept-min(max(tokens, 0), kept)) / float64(max(kept, 1))
	return b.rate.Scale(1-saving*missing) + surplus
}

func (s *shaper) level(now time.Time) congestion.Bytes {
	b := &s.detector.bucket
	return min(s.tokens+b.rate.Over(min(max(now.Sub(s.tokensAt), 0), time.Hour)), b.size)
}

// probed returns for how long the current probe has run. It is negative during a rest.
// A probe lasts until a drop shows the bucket empty, or the detection is withdrawn.
func (s *shaper) probed(now time.Time) time.Duration {
	rest := min(firstRest<<min(s.detector.probes, 4), maxRest)
	return now.Sub(s.detector.bucket.emptyAt) - rest
}

// deficit is how far deliveries have taken the estimated level below zero.
func (s *shaper) deficit() congestion.Bytes { return max(-s.detector.bucket.level, 0) }

// credit is how far below zero a probe may draw the sender's copy of the bucket. It starts at two packets and grows
// with what got through, so little is lost if the policer is still there.
func (s *shaper) credit(now time.Time) congestion.Bytes {
	if s.probed(now) <= 0 {
		return 0
	}
	return -tolerance(s.detector.bucket.rate) - congestion.MaxPacket - 2*s.deficit()
}

// holdLevel is the level below which packets are held back.
func (s *shaper) holdLevel(now time.Time) congestion.Bytes {
	if credit := s.credit(now); credit < 0 {
		return credit
	}
	return tolerance(s.detector.bucket.rate)
}
