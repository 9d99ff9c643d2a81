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

// RateLimit is the settings of rate-limiter detection.
type RateLimit struct {
	// Detection defaults to on, and to off in the Vidaptive paper's system.
	Detection Detection
	// ClientKey, if set, names the client in place of its address.
	ClientKey string
}

func (c Config) validateRateLimit() error {
	switch c.RateLimit.Detection {
	case "", DetectionOn, DetectionOff, DetectionPaper:
		return nil
	}
	return fmt.Errorf("unknown rate-limiter detection %q: choose on, off or paper", c.RateLimit.Detection)
}

// Detection returns how rate limiters are found, with the default filled in.
func (c Config) Detection() Detection {
	switch {
	case c.RateLimit.Detection != "":
		return c.RateLimit.Detection
	case c.Planner.Paper:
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
