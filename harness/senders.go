package harness

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/internal/live"
	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/internal/app/cli"
	"github.com/brisk-rtc/brisk/internal/config"
)

// controllers has the registered ones, by their names in lower case.
var controllers sync.Map

var controllerName = regexp.MustCompile(`^[\pL\d][\pL\d._-]*$`)

// RegisterController makes a controller a sender of the harness, in virtual time and live. Its name stands for Brisk
// with that controller, and takes the same settings, as in "--sender mine:recovery=nack". Call it before [Main].
// The function must return a new controller each time.
func RegisterController(name string, newController func() congestion.Controller) error {
	if newController == nil {
		return fmt.Errorf("the controller %q needs a function that makes it", name)
	} else if !controllerName.MatchString(name) {
		return fmt.Errorf("%q cannot name a controller: use letters, digits, dots and dashes", name)
	} else if _, err := parseSender(name, scenario.Experiment{}, ""); err == nil {
		return fmt.Errorf("there is a sender named %q already", name)
	}
	controllers.Store(strings.ToLower(name), newController)
	return nil
}

// sender is a contender.
type sender struct {
	// spec says all that the user chose about it, but for the arguments of a command.
	name, spec string
	live       live.Sender
	// tuning is set for Brisk, the only sender that runs in virtual time too.
	tuning *config.Config
	// A sender in its own process reads the camera from a file, and brings its own encoder.
	ownProcess, chromium bool
}

// chooseSenders reads the senders of an experiment, and adds the user's commands.
func chooseSenders(e scenario.Experiment, options runOptions) ([]sender, error) {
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
		s := sender{name: name, spec: withoutArguments(command), ownProcess: true}
		if s.live, err = live.Command(command); err != nil {
			return nil, fmt.Errorf("sender %s: %w", name, err)
		}
		senders = append(senders, s)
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

// formerNames are in scenario files that people have stored.
var formerNames = strings.NewReplacer(
	"without=yielding", "without=competition", "without=spread", "without=dispersion", "packet-size=", "mtu=")

// parseSender reads SPEC or NAME=SPEC. A spec without a name is its own: in brisk:cc=copa the colon comes first.
func parseSender(text string, e scenario.Experiment, preset string) (s sender, err error) {
	name, spec, named := strings.Cut(text, "=")
	if !named || strings.Contains(name, ":") || strings.TrimSpace(name) == "" {
		name, spec = text, text
	}
	s.name, s.spec = strings.TrimSpace(name), strings.TrimSpace(spec)
	kind, settings, _ := strings.Cut(s.spec, ":")
	kind = strings.ToLower(kind)
	controller, registered := controllers.Load(kind)
	switch {
	case kind == "chromium", kind == "chromium-scream":
		s.ownProcess, s.chromium = true, true
		s.live, err = live.Chromium(settings, kind != "chromium")
		return s, err
	case kind == "pion-gcc" && settings == "":
		s.spec, s.live = kind, live.PionGCC
		return s, nil
	case kind == "pion-gcc":
		return s, errors.New("pion-gcc takes no settings")
	case kind != "brisk" && !registered:
		return s, fmt.Errorf(
			"%q is not a sender: choose brisk, pion-gcc, chromium or chromium-scream, or give a command with --whip",
			kind)
	}
	if preset != "" && !strings.Contains(settings, "preset=") {
		settings = strings.TrimSuffix("preset="+preset+":"+settings, ":")
		s.spec = kind + ":" + settings
	}
	// The default deadline stays unset, as a user would leave it.
	if e.Deadline > 0 && e.Deadline != score.DefaultDeadline && !strings.Contains(settings, "deadline=") {
		settings += ":deadline=" + e.Deadline.String()
	}
	tuning, err := cli.ParseTuning(formerNames.Replace(settings))
	tuning.NewController, _ = controller.(func() congestion.Controller)
	tuning.MaxBitrate = cmp.Or(tuning.MaxBitrate, e.MaxBitrate)
	s.tuning, s.live = &tuning, live.Brisk(tuning)
	return s, err
}
