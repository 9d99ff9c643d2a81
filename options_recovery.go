package brisk

import (
	"github.com/brisk-rtc/brisk/fec"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/reinject"
)

// WithRecovery selects how lost packets are sent again, as in WithRecovery(reinject.ART).
// The default is [reinject.Auto]. The function must return a new policy each time.
func WithRecovery(newPolicy func() reinject.Policy) Option {
	return func(c *config.Config) { c.Recovery.NewPolicy = newPolicy }
}

// WithFEC protects all video with FlexFEC if the receiver takes it, as in WithFEC(fec.Adaptive).
// By default parity is sent only where a resend would miss the deadline.
// The function must return a new policy each time.
func WithFEC(newPolicy func() fec.Policy) Option {
	return func(c *config.Config) { c.Recovery.NewFEC = newPolicy }
}

// WithoutFEC does not offer FlexFEC. It overrides [WithFEC].
func WithoutFEC() Option { return func(c *config.Config) { c.Recovery.NoFEC = true } }
