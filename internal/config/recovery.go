package config

import "github.com/brisk-rtc/brisk/internal/engine"

// Recovery is the settings of loss recovery.
type Recovery struct{}

func (c Config) validateRecovery() error { return nil }

func (c Config) repair() engine.RepairConfig { return engine.RepairConfig{} }

// WantsFEC reports whether FlexFEC should be offered.
func (c Config) WantsFEC() bool { return false }
