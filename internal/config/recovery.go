package config

import (
	"errors"

	"github.com/brisk-rtc/brisk/fec"
	"github.com/brisk-rtc/brisk/reinject"
)

// Recovery is the settings of loss recovery.
type Recovery struct {
	// NewPolicy defaults to reinject.Auto, and to reinject.NACK in the paper preset.
	NewPolicy func() reinject.Policy
	// NewFEC, if set, protects all video. Otherwise a policy that anticipates loss gets adaptive
	// parity where resends would be late, unless NoFEC is set.
	NewFEC func() fec.Policy
	NoFEC  bool
}

// RecoveryPolicy returns a new policy for one connection.
func (c Config) RecoveryPolicy() reinject.Policy {
	switch {
	case c.Recovery.NewPolicy != nil:
		return c.Recovery.NewPolicy()
	case c.Preset == Paper:
		return reinject.NACK()
	}
	return reinject.Auto()
}

// FECPolicy returns a new policy for one connection, or nil. With onlyIfLate, packets get parity only where a resend
// would miss their deadline.
func (c Config) FECPolicy() (policy fec.Policy, onlyIfLate bool) {
	switch {
	case c.Recovery.NoFEC:
	case c.Recovery.NewFEC != nil:
		return c.Recovery.NewFEC(), false
	case c.RecoveryPolicy().Start(0).Anticipates:
		return fec.Adaptive(), true
	}
	return nil, false
}

// WantsFEC reports whether FlexFEC should be offered.
func (c Config) WantsFEC() bool {
	policy, _ := c.FECPolicy()
	return policy != nil
}

func (c Config) validateRecovery() error {
	if c.RecoveryPolicy() == nil || c.Recovery.NewFEC != nil && c.Recovery.NewFEC() == nil {
		return errors.New("the function that makes a recovery or FEC policy returned nil")
	}
	return nil
}
