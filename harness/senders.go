package harness

import (
	"fmt"
	"slices"
	"strings"

	"github.com/brisk-rtc/brisk/internal/cli"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/internal/scenario"
)

type senderKind string

const (
	briskSender    senderKind = "brisk"
	pionSender     senderKind = "pion-gcc"
	chromiumSender senderKind = "chromium"
	commandSender  senderKind = "whip"
)

// sender is a contender.
type sender struct {
	name string
	kind senderKind
	// spec says all that the user chose about it. For a command it is the command line.
	spec   string
	tuning config.Config
}

// chooseSenders reads the senders of an experiment, and adds the user's commands.
func chooseSenders(e scenario.Experiment, options Options) ([]sender, error) {
	var senders []sender
	for _, text := range e.Senders {
		s, err := parseSender(text, e, options.Preset)
		if err != nil {
			return nil, fmt.Errorf("--sender %s: %w", text, err)
		}
		senders = append(senders, s)
	}
	for _, text := range options.WHIP {
		name, command, named := strings.Cut(text, "=")
		if !named || name == "" || strings.ContainsAny(name, " \t") {
			return nil, fmt.Errorf("--whip %q needs a name of one word first, like 'mine=my-sender {input} {url}'", text)
		}
		senders = append(senders, sender{name: name, kind: commandSender, spec: command})
	}
	for i, s := range senders {
		if slices.ContainsFunc(senders[:i], func(other sender) bool { return other.name == s.name }) {
			return nil, fmt.Errorf("two senders are named %q: name one as NAME=SPEC, or use --repeat", s.name)
		}
	}
	return senders, nil
}

func parseSender(text string, e scenario.Experiment, preset string) (sender, error) {
	name, spec := scenario.SplitName(text)
	kind, settings, _ := strings.Cut(spec, ":")
	s := sender{name: name, kind: senderKind(strings.ToLower(kind)), spec: spec}
	switch {
	case s.kind != briskSender && s.kind != pionSender && s.kind != chromiumSender:
		return sender{}, fmt.Errorf("%q is not a sender: choose brisk, pion-gcc or chromium, or give a command with --whip", kind)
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
	if !strings.Contains(settings, "deadline=") {
		settings += ":deadline=" + e.Deadline.String()
	}
	var err error
	s.tuning, err = cli.ParseTuning(settings)
	return s, err
}

// inOwnProcess reports whether the sender reads the camera from a file, and brings its own encoder.
func (s sender) inOwnProcess() bool { return s.kind == chromiumSender || s.kind == commandSender }
