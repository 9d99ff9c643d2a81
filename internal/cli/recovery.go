package cli

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/brisk-rtc/brisk/fec"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/reinject"
)

// RecoveryFlags is the flags of loss recovery.
type RecoveryFlags struct {
	Recovery string `placeholder:"auto" group:"Loss recovery" help:"auto, nack (the paper preset's), autorec, autorec-online, art, or3, replicas or none."`
	FEC      string `name:"fec" placeholder:"auto" group:"Loss recovery" help:"FlexFEC, if the receiver has it: auto (only where resends would be late), adaptive, off, or a fixed ratio such as 9+1."`
	Replicas *int   `placeholder:"2" group:"Loss recovery" help:"For --recovery replicas: how many follow each resend, from 0 to 10."`

	LatencyTolerance *time.Duration `placeholder:"30ms" group:"Loss recovery" help:"For autorec: the recovery latency to aim for (the paper's alpha)."`
	CostTolerance    *share         `placeholder:"30%" group:"Loss recovery" help:"For autorec: the most replicas, as a share of the video (beta)."`
	GoodputTolerance *share         `placeholder:"20%" group:"Loss recovery" help:"For autorec: the most goodput that replicas may take (gamma)."`
}

// defaultReplicas is the fixed level that the online adapter's paper compares with.
const defaultReplicas = 2

func (f RecoveryFlags) applyRecovery(c *config.Config) (err error) {
	if c.Recovery.NewPolicy, err = f.policy(); err != nil {
		return err
	}
	return f.applyFEC(&c.Recovery)
}

func (f RecoveryFlags) policy() (func() reinject.Policy, error) {
	name := strings.ToLower(f.Recovery)
	switch {
	case f.Replicas != nil && name != "replicas":
		return nil, errors.New("--replicas needs --recovery replicas")
	case (f.LatencyTolerance != nil || f.CostTolerance != nil || f.GoodputTolerance != nil) && name != "autorec":
		return nil, errors.New("a tolerance needs --recovery autorec")
	}
	switch name {
	case "":
		return nil, nil
	case "auto":
		return reinject.Auto, nil
	case "nack":
		return reinject.NACK, nil
	case "none":
		return reinject.None, nil
	case "or3":
		return reinject.OR3, nil
	case "art":
		return reinject.ART, nil
	case "autorec-online":
		return reinject.AutoRecOnline, nil
	case "replicas":
		count := valueOr(f.Replicas, defaultReplicas)
		if count < 0 || count > reinject.MaxReplicas {
			return nil, fmt.Errorf("--replicas must be from 0 to %d, not %d", reinject.MaxReplicas, count)
		}
		return func() reinject.Policy { return reinject.Replicas(count) }, nil
	case "autorec":
		t := reinject.DefaultTolerances()
		t.Cost, t.Goodput = float64(valueOr(f.CostTolerance, share(t.Cost))), float64(valueOr(f.GoodputTolerance, share(t.Goodput)))
		if t.Latency = valueOr(f.LatencyTolerance, t.Latency); t.Latency < 0 {
			return nil, errors.New("--latency-tolerance cannot be negative")
		}
		return func() reinject.Policy { return reinject.AutoRec(t) }, nil
	}
	return nil, fmt.Errorf("unknown recovery %q: choose auto, nack, autorec, autorec-online, art, or3, replicas or none", f.Recovery)
}

// ratioSyntax takes 9:1 as papers write it, and 9+1 for where a colon parts settings.
var ratioSyntax = regexp.MustCompile(`^(\d{1,4}) *[+:/] *(\d{1,4})$`)

func (f RecoveryFlags) applyFEC(recovery *config.Recovery) error {
	switch strings.ToLower(f.FEC) {
	case "", "auto":
	case "off":
		recovery.NoFEC = true
	case "adaptive":
		recovery.NewFEC = fec.Adaptive
	default:
		parts := ratioSyntax.FindStringSubmatch(f.FEC)
		if parts == nil {
			return fmt.Errorf("unknown FEC %q: choose auto, adaptive, off, or media+parity packets such as 9+1", f.FEC)
		}
		media, _ := strconv.Atoi(parts[1])
		parity, _ := strconv.Atoi(parts[2])
		if media < 1 || media > fec.MaxMedia || parity < 1 || parity > fec.MaxParity {
			return fmt.Errorf("FEC %q must have 1 to %d media packets and 1 to %d parity packets", f.FEC, fec.MaxMedia, fec.MaxParity)
		}
		recovery.NewFEC = func() fec.Policy { return fec.Fixed(media, parity) }
	}
	return nil
}

func valueOr[T any](given *T, otherwise T) T {
	if given == nil {
		return otherwise
	}
	return *given
}

// share is a fraction typed as 30% or 0.3.
type share float64

func (s *share) UnmarshalText(text []byte) error {
	number, percent := strings.CutSuffix(strings.TrimSpace(string(text)), "%")
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if percent {
		value /= 100
	}
	if err != nil || !(value >= 0 && value <= 1) {
		return fmt.Errorf("%q is not a share up to 100%%: write it like 30%% or 0.3", text)
	}
	*s = share(value)
	return nil
}
