package sweep

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/harness/internal/model"
	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/harness/internal/sim"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/config"
)

// Link is an experiment on which properties are checked. It keeps the figures of Copa and RoCC from one check to the
// next, so only one goroutine may use it at a time.
type Link struct {
	Name string
	// Either draft or given is set.
	draft     *draft
	given     scenario.Experiment
	baselines map[config.Algorithm]Figures
}

// NewLink measures an experiment in its first window, or else from 15 s after its last flow starts.
func NewLink(name string, e scenario.Experiment) *Link {
	return &Link{Name: name, given: e, baselines: map[config.Algorithm]Figures{}}
}

func (d draft) link(name string) *Link {
	l := NewLink(name, scenario.Experiment{})
	l.draft = &d
	return l
}

// openLink is a link with its trace in memory. A generated trace takes megabytes, so it is made anew for each check.
type openLink struct {
	*Link
	experiment scenario.Experiment
	window     link.Span
}

func (l *Link) open() (openLink, error) {
	e := l.given
	if l.draft != nil {
		experiments, err := scenario.Load(nil, l.draft.settings())
		if err != nil {
			return openLink{}, fmt.Errorf("%s: %w", l.Name, err)
		}
		e = experiments[0]
	}
	window := link.Span{From: e.LastStart() + settleFor, To: e.Duration}
	if len(e.Windows) > 0 {
		window = e.Windows[0]
	}
	if window.From >= window.To {
		return openLink{},
			fmt.Errorf("%s ends within %v of its last flow's start: raise its duration", l.Name, settleFor)
	}
	return openLink{l, e, window}, nil
}

// Figures are what a sender's flows did in a link's window. Shares are from 0 to 1.
type Figures struct {
	// Video is the bitrate of all flows together, and Late the share of all their frames that missed the deadline.
	Video congestion.Rate
	Late  float64

	flows []congestion.Rate
	// delivered counts every byte that crossed the link: headers, repair and padding too.
	delivered congestion.Rate
	// p95 is the frame latency of the flow that has the highest.
	p95 time.Duration
	// congestionLoss and downloadLoss are the shares of the bytes that the queue or the policer dropped.
	congestionLoss, downloadLoss float64
	// limited is the share of the sender's samples in which it had detected a rate limiter.
	limited float64
	// limit is the highest rate that it detected.
	limit congestion.Rate
}

func (l openLink) measure(ctx context.Context, sender config.Config) (Figures, error) {
	if l.experiment.Deadline != score.DefaultDeadline {
		sender.Deadline = cmp.Or(sender.Deadline, l.experiment.Deadline)
	}
	result, err := sim.Run(ctx, sim.SpecOf(l.experiment, sender))
	if err != nil {
		return Figures{}, fmt.Errorf("%s: %w", l.Name, err)
	}
	from, to := l.window.From, l.window.To
	f := Figures{downloadLoss: result.Link.BulkCongestionLoss(from, to)}
	var offered, congested, delivered congestion.Bytes
	var samples, limited int
	for _, flow := range result.Flows {
		for _, packet := range flow.Log.Packets {
			if !l.window.Contains(packet.SentAt) {
				continue
			}
			offered += packet.Size
			if packet.Fate.Drop.Congestion() {
				congested += packet.Size
			} else {
				delivered += packet.Size
			}
		}
		for _, sample := range flow.Log.Samples {
			if l.window.Contains(sample.At) {
				samples++
				if sample.PolicerRate > 0 {
					limited++
					f.limit = max(f.limit, sample.PolicerRate)
				}
			}
		}
		// Following each packet's repair is most of the cost of scoring, and no property needs it.
		flow.Log.Packets = nil
		run := score.New(flow.Log)
		video, latencies := run.VideoRate(from, to), run.Latencies(from, to)
		f.flows = append(f.flows, video)
		f.Video += video
		f.Late += latencies.Over(l.experiment.Deadline) / float64(len(result.Flows))
		f.p95 = max(f.p95, latencies.Percentile(95))
	}
	f.delivered = delivered.Per(to - from)
	f.congestionLoss = float64(congested) / float64(max(offered, 1))
	f.limited = float64(limited) / float64(max(samples, 1))
	return f, nil
}

// steady reports whether the link's capacity, delay and policer stay the same throughout.
func (l openLink) steady() bool {
	c := l.experiment.Link
	return c.Capacity.Steady() && c.Policer.Until == 0 && len(c.DelayChanges)+len(c.Outages)+len(c.FeedbackOutages) == 0
}

// lossy reports whether the link loses packets for a cause other than congestion.
func (l openLink) lossy() bool {
	c := l.experiment.Link
	return c.Loss > 0 || c.Burst != link.Burst{} || c.FeedbackLoss > 0 || len(c.LossChanges) > 0
}

func (l openLink) policed() bool { return l.experiment.Link.Policer.Rate > 0 }

// capacity is the mean in the window, or the policer's rate if that is lower.
func (l openLink) capacity() congestion.Rate {
	c := l.experiment.Link
	capacity := c.CapacityBetween(l.window.From, l.window.To).Per(l.window.To - l.window.From)
	if l.policed() {
		return min(capacity, c.Policer.Rate)
	}
	return capacity
}

// during counts the spans that overlap the window.
func (l openLink) during(spans []link.Span) int {
	return len(slices.DeleteFunc(slices.Clone(spans), func(s link.Span) bool {
		return !s.Contains(l.window.From) && !l.window.Contains(s.From)
	}))
}

func (l openLink) downloads() int { return l.during(l.experiment.Link.Bulk) }

func (l openLink) moving() bool { return l.during(l.experiment.Stills) == 0 }

// maxVideo returns what the flows' encoders make in the window when each frame is asked for a maximum bitrate.
// At a low frame rate that is far less than the maximum, since the finest quantizer bounds a frame's size.
func (l openLink) maxVideo(maxBitrate congestion.Rate) congestion.Rate {
	e := l.experiment
	request := encoderctl.Request{
		Width: 1280, Height: 720, Interval: e.FrameInterval,
		Bitrate: maxBitrate, MaxSize: 2 * maxBitrate.Over(e.FrameInterval),
	}
	var total congestion.Bytes
	for flow := range e.Flows {
		encoder := model.New(sim.FlowSeed(e.Seed, flow))
		for at := e.Start(flow); at < l.window.To; at += e.FrameInterval {
			request.CapturedAt = time.Unix(1, 0).Add(at)
			frame, _ := encoder.Encode(request) // which fails only for a size or an interval out of range
			if at >= l.window.From {
				total += congestion.Bytes(len(frame.Data))
			}
		}
	}
	return total.Per(l.window.To - l.window.From)
}
