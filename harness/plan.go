package harness

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/brisk-rtc/brisk/harness/internal/results"
	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/harness/link"
)

// job is one run: a sender on a link, with a seed.
type job struct {
	scenario.Experiment
	sender sender
	// rivals send the last flows, one each.
	rivals  []sender
	setting results.Setting
	// firstID is that of its first record. It has one for each window of each flow.
	firstID       int
	scorePictures bool
}

func (j job) isLive() bool    { return j.setting.Clock == results.Live }
func (j job) isVirtual() bool { return !j.isLive() }

// usesPictures reports whether a real encoder works on the clip.
func (j job) usesPictures() bool { return j.Encoder == scenario.VPX && j.FixedRate == 0 }

// senderOf returns the sender of a flow, counting flows from 0.
func (j job) senderOf(flow int) sender {
	if rival := flow - (j.Flows - len(j.rivals)); rival >= 0 {
		return j.rivals[rival]
	}
	return j.sender
}

// senders returns the sender and its rivals.
func (j job) senders() []sender { return append([]sender{j.sender}, j.rivals...) }

// start returns when a flow begins, counting flows from 0.
func (j job) start(flow int) time.Duration { return j.Start(flow) }

// windows returns the whole run, and then the parts of it that are scored too.
func (j job) windows() []link.Span { return append([]link.Span{{To: j.Duration}}, j.Windows...) }

// plan checks the options, and returns the runs to make.
func plan(options Options) ([]job, error) {
	if options.Jobs < 0 {
		return nil, errors.New("--jobs cannot be negative")
	}
	experiments, err := resolve(options.Scenario, options.Settings)
	if err != nil {
		return nil, err
	}
	var jobs []job
	for _, e := range experiments {
		found, err := planExperiment(e, options)
		if err != nil {
			return nil, err
		}
		jobs = append(jobs, found...)
	}
	isBaseline := func(j job) bool { return j.sender.name == options.Baseline || j.sender.spec == options.Baseline }
	if options.Baseline != "" && !slices.ContainsFunc(jobs, isBaseline) {
		return nil, fmt.Errorf("--baseline: %q is not one of the senders", options.Baseline)
	}
	// A whole first round is worth more to someone who interrupts than every repeat of one trace.
	slices.SortStableFunc(jobs, func(a, b job) int { return a.setting.Repeat - b.setting.Repeat })
	id := 0
	for i := range jobs {
		jobs[i].firstID = id
		id += len(jobs[i].windows()) * jobs[i].Flows
	}
	return jobs, nil
}

// resolve returns the experiments of named scenarios and files, with the user's settings in place of theirs.
func resolve(names []string, user Settings) ([]scenario.Experiment, error) {
	known, err := scenario.Builtin()
	if err != nil {
		return nil, err
	}
	scenarios, err := known.Select(names)
	if err != nil {
		return nil, err
	}
	return scenario.Resolve(scenarios, user)
}

func planExperiment(e scenario.Experiment, options Options) ([]job, error) {
	senders, err := chooseSenders(e, options)
	if err != nil {
		return nil, err
	}
	rivals, err := parseSenders("--rival", e.Rivals, e, options.Preset)
	if err != nil {
		return nil, err
	}
	columns, err := results.ParseColumns(e.Columns)
	if err != nil {
		return nil, fmt.Errorf("--columns: %w", err)
	}
	// All senders of a comparison share one clock.
	clock, reason, all := results.Virtual, "--live", slices.Concat(senders, rivals)
	if at := slices.IndexFunc(all, func(s sender) bool { return s.kind != briskSender }); at >= 0 {
		clock, reason = results.Live, all[at].name
	} else if e.ChromiumReceiver {
		clock, reason = results.Live, "--receiver chromium"
	} else if options.Live {
		clock = results.Live
	}
	var jobs []job
	for repeat := range e.Repeat {
		for _, s := range senders {
			j := job{Experiment: e, sender: s, rivals: rivals}
			if clock == results.Live && !j.usesPictures() {
				return nil, fmt.Errorf(
					"%s needs a live run, and --encoder model and --fixed-rate work only in virtual time", reason)
			}
			j.Seed += uint64(repeat)
			j.Link.Seed = j.Seed
			j.scorePictures = j.usesPictures() && !options.NoQuality
			j.setting = j.describe(options.Input)
			j.setting.Repeat, j.setting.Clock, j.setting.Columns = repeat+1, clock, columns
			jobs = append(jobs, j)
		}
	}
	return jobs, nil
}

// describe puts into words all that tells this job's figures from another's.
func (j job) describe(input string) results.Setting {
	s := results.Setting{
		Scenario: j.Scenario, Trace: j.Trace, Sender: j.sender.name, Spec: j.sender.publicSpec(), Seed: j.Seed,
		Encoder: string(j.Encoder), Receiver: j.Receiver.String(), Input: "built-in scene", Link: j.Impairments,
		DurationS: j.Duration.Seconds(), DeadlineMs: milliseconds(j.Deadline),
		TraceDigest: capacityDigest(j.Link.Capacity),
	}
	switch {
	case j.FixedRate > 0:
		s.Encoder = "fixed " + j.FixedRate.String()
	case j.sender.inOwnProcess():
		s.Encoder = "sender's own"
	}
	if j.Codec != scenario.VP8 {
		s.Encoder = strings.TrimPrefix(s.Encoder+" "+string(j.Codec), string(scenario.VPX)+" ")
	}
	if j.ChromiumReceiver {
		s.Receiver = "chromium"
	}
	if !j.usesPictures() {
		s.Input = "no pictures"
	} else if input != "" {
		s.Input = filepath.Base(input)
	}
	s.Input += fmt.Sprintf(" at %.4g fps", 1/j.FrameInterval.Seconds())
	if j.FEC {
		s.Receiver += "+FEC"
	}
	if j.FeedbackInterval > 0 {
		s.Receiver += fmt.Sprintf(" (reports each %v)", j.FeedbackInterval)
	}
	if j.Flows > 1 && len(j.Starts) == 0 {
		s.Link += fmt.Sprintf("; flows %d; stagger %v", j.Flows, j.Stagger)
	}
	return s
}
