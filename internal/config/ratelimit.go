package config

// RateLimit is the settings of rate-limiter detection.
type RateLimit struct{}

func (c Config) validateRateLimit() error { return nil }
