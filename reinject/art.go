package reinject

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// rememberedCopies (L_queue) is how many copies the replica loss rate is taken over.
	rememberedCopies = 10
	// burstRTTs is the age at which a burst of loss starts to be forgotten. The paper says 5 to 10.
	burstRTTs = 5
)

// ART sends as many copies in a round as should let one through, scattered over the length of
// recent bursts of loss. It is from Li et al., "Accelerating Loss Recovery for Content Delivery Network".
func ART() Policy { return &art{copies: 1} }

type art struct {
	memoryless
	scatter scatter
	// copies (R) is the size of a round, with its resend.
	copies int
	// fates has a bit for each recent copy, set if it was lost.
	fates  uint
	known  int
	bursts bursts
}

func (a *art) Start(seed uint64) Traits {
	a.scatter = newScatter(seed)
	return Traits{Overdraft: true, HidesLoss: true}
}

func (a *art) OnFeedback(feedback congestion.Feedback) {
	a.bursts.add(feedback)
	lost := feedback.Lost
	for _, ack := range feedback.Acks {
		for ; len(lost) > 0 && lost[0].Seq < ack.Seq; lost = lost[1:] {
			a.note(lost[0], 1)
		}
		a.note(ack.Packet, 0)
	}
	for _, packet := range lost {
		a.note(packet, 1)
	}
}

func (a *art) note(packet congestion.Packet, lost uint) {
	if packet.Kind == congestion.Resend || packet.Kind == congestion.Replica {
		a.fates = (a.fates<<1 | lost) & (1<<rememberedCopies - 1)
		a.known = min(a.known+1, rememberedCopies)
	}
}

func (a *art) Plan(waits []time.Duration, loss Loss) []time.Duration {
	// Equation 5: keep the copies expected to arrive at one or more, and under two.
	switch arriving := float64(a.copies) * (1 - float64(bits.OnesCount(a.fates))/float64(max(a.known, 1))); {
	case arriving < 1:
		a.copies = min(a.copies+1, 1+MaxReplicas)
	case arriving >= 2:
		a.copies--
	}
	// Equation 6, in time: a round trip is what the bandwidth-delay product takes to send.
	escape := loss.Rate.TimeFor(congestion.Bytes(a.bursts.longest()) * congestion.MaxPacket)
	return a.scatter.plan(waits, a.copies-1, min(escape, loss.Path.RTT.Min))
}

// bursts finds the longest recent run of lost packets (B_max).
type bursts struct {
	opened          time.Time
	current, before int
	run             int
	lastLost        int64
}

func (b *bursts) add(feedback congestion.Feedback) {
	if feedback.At.Sub(b.opened) >= burstRTTs*feedback.Path.RTT.Smoothed {
		b.opened, b.before, b.current = feedback.At, b.current, 0
	}
	for _, packet := range feedback.Lost {
		if packet.Seq != b.lastLost+1 {
			b.run = 0
		}
		b.run++
		b.lastLost, b.current = packet.Seq, max(b.current, b.run)
	}
}

func (b *bursts) longest() int { return max(b.current, b.before) }

// scatter is ART's replica scheduler.
type scatter struct{ random *rand.Rand }

func newScatter(seed uint64) scatter { return scatter{rand.New(rand.NewPCG(seed, 0))} }

// plan appends a resend for now, and replicas at random times within space.
func (s scatter) plan(waits []time.Duration, replicas int, space time.Duration) []time.Duration {
	waits = append(waits, 0)
	for range replicas {
		waits = append(waits, time.Duration(s.random.Float64()*float64(space)))
	}
	slices.Sort(waits[len(waits)-replicas:])
	return waits
}
