package cli

import "github.com/brisk-rtc/brisk/internal/config"

// RateLimitFlags is the flags of rate-limiter detection.
type RateLimitFlags struct{}

func (RateLimitFlags) applyRateLimit(*config.Config) error { return nil }
