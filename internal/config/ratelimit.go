package config

import (
	"fmt"

	"github.com/brisk-rtc/brisk/ratelimit"
)

// Detection names a way to find rate limiters.
type Detection string

// The ways to find rate limiters.
const (
	DetectionOn    Detection = "on"
	DetectionOff   Detection = "off"
	DetectionPaper Detection = "paper"
)

func (d Detection) validate() error {
	switch d {
	case "", DetectionOn, DetectionOff, DetectionPaper:
		return nil
	}
	return fmt.Errorf("unknown rate-limiter detection %q: choose on, off or paper", d)
}

// Detection returns how rate limiters are found, with the default filled in.
func (c Config) Detection() Detection {
	switch {
	case c.RateLimit != "":
		return c.RateLimit
	case c.Preset == Paper:
		return DetectionOff
	}
	return DetectionOn
}

// NewClient returns a client of which nothing is known yet, or nil if detection is off.
func (d Detection) NewClient() *ratelimit.Client {
	switch d {
	case DetectionOn:
		return ratelimit.NewClient()
	case DetectionPaper:
		return ratelimit.NewPaperClient(ratelimit.PaperParams{})
	}
	return nil
}
