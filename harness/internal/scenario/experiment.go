package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/app/receive"
)

// Encoder is a choice of encoder.
type Encoder string

// The encoders.
const (
	VPX   Encoder = "vpx"
	Model Encoder = "model"
)

// Codec is a choice of video codec.
type Codec string

// The codecs.
const (
	VP8  Codec = "vp8"
	VP9  Codec = "vp9"
	H264 Codec = "h264"
	AV1  Codec = "av1"
)

// MimeType returns the codec's name in SDP and in Pion.
func (c Codec) MimeType() string { return "video/" + strings.ToUpper(string(c)) }

// Experiment is one link, and how senders are measured on it.
type Experiment struct {
	Scenario, Trace string
	Link            link.Config
	// Impairments describes all of the link but its capacity.
	Impairments string

	// Senders are each a spec, or NAME=SPEC.
	Senders []string
	Flows   int
	Stagger time.Duration
	// Starts, if set, has the start of each flow, in place of Stagger.
	Starts []time.Duration
	// Rivals are the senders of the last flows, one each. Flows counts them.
	Rivals []string
	// Reversed are the flows, counted from 1, that send from the far end.
	Reversed []int
	Pauses   []Pause
	// MaxBitrate, if set, is that of every sender.
	MaxBitrate congestion.Rate
	Encoder    Encoder
	Codec      Codec
	// FixedRate, if set, replaces the encoder.
	FixedRate congestion.Rate
	// FrameInterval is the camera's time between frames.
	FrameInterval time.Duration
	// Stills are the spans in which the picture does not move.
	Stills []link.Span

	Receiver receive.Behaviour
	// ChromiumReceiver puts the real browser at the far end. Receiver is then [receive.Browser].
	ChromiumReceiver bool
	// FeedbackInterval is zero for the receiver's own habit.
	FeedbackInterval time.Duration
	FEC              bool

	Duration, Deadline time.Duration
	Windows            []link.Span
	Repeat             int
	Seed               uint64
	// Columns are the keys of the metrics in the table. None means the default ones.
	Columns []string
}

// Start returns when a flow begins, counting flows from 0.
func (e Experiment) Start(flow int) time.Duration {
	if len(e.Starts) > 0 {
		return e.Starts[flow]
	}
	return time.Duration(flow) * e.Stagger
}

// LastStart returns when the last flow begins.
func (e Experiment) LastStart() time.Duration {
	if len(e.Starts) > 0 {
		return slices.Max(e.Starts)
	}
	return e.Start(e.Flows - 1)
}

// Resolve returns the experiments of the scenarios, with the user's settings in place of theirs.
// With no scenario, the user's settings are the whole experiment.
func Resolve(scenarios []Scenario, user Settings) ([]Experiment, error) {
	if len(scenarios) == 0 {
		scenarios = []Scenario{{}}
	}
	if len(user.Trace) > 0 && !slices.ContainsFunc(scenarios, Scenario.takesTraces) {
		return nil, fmt.Errorf("scenario %s has a link of its own: leave out --trace", scenarios[0].Name)
	}
	var experiments []Experiment
	r := resolver{traces: traceCache{}}
	for _, scenario := range scenarios {
		given := user
		if !scenario.takesTraces() {
			given.Trace = nil
		}
		found, err := r.resolve(scenario, given)
		if err != nil && scenario.Name != "" {
			return nil, fmt.Errorf("scenario %s: %w", scenario.Name, err)
		} else if err != nil {
			return nil, err
		}
		experiments = append(experiments, found...)
	}
	return experiments, nil
}

func (s Scenario) takesTraces() bool {
	hasTrace := func(c Case) bool { return len(c.Trace) > 0 }
	return s.TakesTraces || len(s.Trace) == 0 && !slices.ContainsFunc(s.Cases, hasTrace)
}

// resolver is what the scenarios of one command share.
type resolver struct {
	traces   traceCache
	workload workload
}

func (r *resolver) resolve(s Scenario, user Settings) ([]Experiment, error) {
	cases := s.Cases
	if len(cases) == 0 {
		cases = []Case{{}}
	}
	var experiments []Experiment
	named, takesTraces := map[string]bool{}, s.takesTraces()
	for _, variation := range cases {
		settings := defaults.With(s.Settings).With(variation.Settings)
		for _, set := range s.overrides {
			settings = settings.With(set)
		}
		settings = settings.With(user)
		base, offset, err := settings.parse()
		if err != nil {
			return nil, err
		}
		traces, err := r.traces.read(settings.Trace, settings.TraceUnit)
		if err != nil {
			return nil, err
		}
		if err := r.workload.add(settings, len(traces)*len(base.Senders)*base.Repeat); err != nil {
			return nil, err
		}
		for _, trace := range traces {
			e := base
			e.Scenario, e.Trace, e.Link.Capacity = s.Name, trace.name, trace.capacity.From(offset)
			if len(traces) == 1 && !takesTraces {
				// The scenario's name says more than the rate of its one link does.
				e.Trace, e.Impairments = cmp.Or(variation.Name, s.Name), trace.name+"; "+e.Impairments
			} else if variation.Name != "" {
				e.Trace = variation.Name + "/" + trace.name
			}
			if err := e.Link.Validate(); err != nil {
				return nil, err
			}
			if named[e.Trace] {
				return nil, fmt.Errorf("two links are named %q: give each trace once, and each case a name of its own",
					e.Trace)
			}
			experiments, named[e.Trace] = append(experiments, e), true
		}
	}
	return experiments, nil
}
