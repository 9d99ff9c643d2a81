package cli

import "github.com/brisk-rtc/brisk/internal/config"

// RateLimitFlags is the flags of rate-limiter detection.
type RateLimitFlags struct {
	RateLimit config.Detection `name:"ratelimit" placeholder:"on" help:"Find a rate limiter and keep within it: on, off, or paper for R-TCP as published. Off in the paper preset."`
}

func (f RateLimitFlags) applyRateLimit(c *config.Config) error {
	c.RateLimit.Detection = f.RateLimit
	return nil
}
