package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/brisk-rtc/brisk/internal/config"
)

// Tuning is the flags that set up a Brisk sender. The harness takes the same names in a sender's spec.
type Tuning struct {
	Flags config.Config `embed:""`
	// FixedResolution is another way to write --resolution off.
	FixedResolution bool `help:"Keep the input's size whatever the bitrate."`
	RecoveryFlags
}

// Config returns the settings that the flags ask for.
func (t Tuning) Config() (c config.Config, err error) {
	c = t.Flags
	if t.FixedResolution {
		c.Resolution = config.Off
	}
	c.Recovery.NewPolicy, err = t.policy()
	if err := cmp.Or(err, t.applyFEC(&c.Recovery)); err != nil {
		return c, err
	}
	return c, c.Validate()
}

// ParseTuning reads settings such as "preset=paper:cc=rocc". An empty text is the default.
func ParseTuning(spec string) (config.Config, error) {
	var args []string
	for setting := range strings.SplitSeq(spec, ":") {
		if setting == "" {
			continue
		}
		if !strings.Contains(setting, "=") {
			return config.Config{}, fmt.Errorf("setting %q needs the form name=value", setting)
		}
		args = append(args, "--"+setting)
	}
	var tuning Tuning
	parsed, err := kong.Must(&tuning, kong.NoDefaultHelp(), rateMapper).Parse(args)
	if err == nil {
		err = refuseZeros(parsed)
	}
	if err != nil {
		return config.Config{}, err
	}
	return tuning.Config()
}
