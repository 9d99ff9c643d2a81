package config

import (
	"fmt"
	"time"

	"github.com/pion/rtp"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// minMTU is the least that IPv4 promises, and maxMTU what Ethernet carries and receivers read.
	minMTU, maxMTU congestion.Bytes = 576, 1500
	// The playout-delay extension counts to 4095 in steps of playoutStep.
	playoutStep = 10 * time.Millisecond
	maxPlayout  = 4095 * playoutStep
)

// PlayoutDelay is the range of time from capture to display that a receiver is asked to keep.
type PlayoutDelay struct{ Min, Max time.Duration }

// Extension returns the header extension's value for a valid range.
func (d PlayoutDelay) Extension() []byte {
	value, _ := rtp.PlayoutDelayExtension{MinDelay: uint16(d.Min / playoutStep), MaxDelay: uint16(d.Max / playoutStep)}.Marshal()
	return value
}

func (c Config) validateWire() error {
	switch d := c.PlayoutDelay; {
	case c.MaxPadding < 0:
		return fmt.Errorf("the cap on padding cannot be negative, as %v is", c.MaxPadding)
	case c.MTU != 0 && (c.MTU < minMTU || c.MTU > maxMTU):
		return fmt.Errorf("the MTU must be from %d to %d bytes, not %d", minMTU, maxMTU, c.MTU)
	case d != nil && (d.Min < 0 || d.Min > d.Max || d.Max > maxPlayout):
		return fmt.Errorf("the playout delay must be a range within 0s to %v, not %v to %v", maxPlayout, d.Min, d.Max)
	}
	return nil
}
