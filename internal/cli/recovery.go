package cli

import "github.com/brisk-rtc/brisk/internal/config"

// RecoveryFlags is the flags of loss recovery.
type RecoveryFlags struct{}

func (RecoveryFlags) applyRecovery(*config.Config) error { return nil }
