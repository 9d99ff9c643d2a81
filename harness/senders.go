package harness

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/brisk-rtc/brisk/harness/internal/live"
	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/internal/app/cli"
	"github.com/brisk-rtc/brisk/internal/config"
)

type senderKind string

const (
	briskSender    senderKind = "brisk"
	pionSender     senderKind = "pion-gcc"
	chromiumSender senderKind = "chromium"
	screamSender   senderKind = "chromium-scream"
	commandSender  senderKind = "whip"
)

var builtinSenders = []senderKind{briskSender, pionSender, chromiumSender, screamSender, commandSender}

// sender is a contender.
type sender struct {
	name string
	kind senderKind
	// spec says all that the user chose about it. For a command it is the command line.
	spec     string
	tuning   config.Config
	chromium live.ChromiumOptions
}

// chooseSenders reads the senders of an experiment, and adds the user's commands.
func chooseSenders(e scenario.Experiment, options Options) ([]sender, error) {
	senders, err := parseSenders("--sender", e.Senders, e, options.Preset)
	if err != nil {
		return nil, err
	}
	for _, text := range options.WHIP {
		name, command, named := strings.Cut(text, "=")
		if !named || name == "" || strings.ContainsAny(name, " \t") {
			return nil, fmt.Errorf("--whip %q needs a name of one word first, like 'mine=my-sender {input} {url}'",
				text)
		}
		senders = append(senders, sender{name: name, kind: commandSender, spec: command})
	}
	named := map[string]bool{}
	for _, s := range senders {
		if named[s.name] {
			return nil, fmt.Errorf("two senders are named %q: name one as NAME=SPEC, or use --repeat", s.name)
		}
		named[s.name] = true
	}
	return senders, nil
}

func parseSenders(flag string, texts []string, e scenario.Experiment, preset string) (senders []sender, err error) {
	for _, text := range texts {
		s, err := parseSender(text, e, preset)
		if err != nil {
			return nil, fmt.Errorf("%s %s: %w", flag, text, err)
		}
		senders = append(senders, s)
	}
	return senders, nil
}

func parseSender(text string, e scenario.Experiment, preset string) (sender, error) {
	name, spec := scenario.SplitName(text)
	kind, settings, _ := strings.Cut(spec, ":")
	s := sender{name: name, kind: senderKind(strings.ToLower(kind)), spec: spec}
	newController := registeredController(s.kind)
	switch {
	case newController != nil:
		s.kind = briskSender
	case s.isChromium():
		var err error
		s.chromium, err = live.ParseChromium(settings)
		s.chromium.SCReAM = s.kind == screamSender
		return s, err
	case s.kind != briskSender && s.kind != pionSender:
		return sender{}, fmt.Errorf(
			"%q is not a sender: choose brisk, pion-gcc, chromium or chromium-scream, or give a command with --whip",
			kind)
	case s.kind != briskSender && settings != "":
		return sender{}, fmt.Errorf("%s takes no settings", s.kind)
	case s.kind != briskSender:
		s.spec = string(s.kind)
		return s, nil
	}
	if preset != "" && !strings.Contains(settings, "preset=") {
		settings = strings.TrimSuffix("preset="+preset+":"+settings, ":")
		s.spec = "brisk:" + settings
	}
	// The default deadline stays unset, as a user would leave it.
	if e.Deadline > 0 && e.Deadline != score.DefaultDeadline && !strings.Contains(settings, "deadline=") {
		settings += ":deadline=" + e.Deadline.String()
	}
	var err error
	s.tuning, err = cli.ParseTuning(settings)
	s.tuning.NewController, s.tuning.MaxBitrate = newController, cmp.Or(s.tuning.MaxBitrate, e.MaxBitrate)
	return s, err
}

// inOwnProcess reports whether the sender reads the camera from a file, and brings its own encoder.
func (s sender) inOwnProcess() bool { return s.isChromium() || s.kind == commandSender }

func (s sender) isChromium() bool { return s.kind == chromiumSender || s.kind == screamSender }
