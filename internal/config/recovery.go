package config

import (
	"errors"

	"github.com/brisk-rtc/brisk/fec"
	"github.com/brisk-rtc/brisk/internal/engine"
	"github.com/brisk-rtc/brisk/reinject"
)

// Recovery is the settings of loss recovery.
type Recovery struct {
	// NewPolicy defaults to reinject.Auto, and to reinject.NACK in the paper's system.
	NewPolicy func() reinject.Policy
	// NewFEC, if set, protects all video. Otherwise a policy that anticipates loss gets adaptive
	// parity where resends would be late, unless NoFEC is set.
	NewFEC func() fec.Policy
	NoFEC  bool
}

func (c Config) recoveryPolicy() reinject.Policy {
	switch {
	case c.Recovery.NewPolicy != nil:
		return c.Recovery.NewPolicy()
	case c.Planner.Paper:
		return reinject.NACK()
	}
	return reinject.Auto()
}

func (c Config) repair() engine.RepairConfig {
	repair := engine.RepairConfig{Policy: c.recoveryPolicy()}
	switch {
	case !c.WantsFEC():
	case c.Recovery.NewFEC != nil:
		repair.FEC = c.Recovery.NewFEC()
	default:
		repair.FEC, repair.FECOnlyIfLate = fec.Adaptive(), true
	}
	return repair
}

// WantsFEC reports whether FlexFEC should be offered.
func (c Config) WantsFEC() bool {
	return !c.Recovery.NoFEC && (c.Recovery.NewFEC != nil || c.recoveryPolicy().Start(0).Anticipates)
}

func (c Config) validateRecovery() error {
	if c.recoveryPolicy() == nil || c.Recovery.NewFEC != nil && c.Recovery.NewFEC() == nil {
		return errors.New("the function that makes a recovery or FEC policy returned nil")
	}
	return nil
}
