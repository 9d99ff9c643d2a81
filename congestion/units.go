package congestion

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Bytes is an amount of data.
type Bytes int64

// Decimal multiples of a byte.
const (
	KB Bytes = 1000
	MB Bytes = 1000 * KB
)

// MaxPacket is the size of a full packet on the wire, and the unit in which windows grow.
const MaxPacket Bytes = 1250

// Rate is a speed in bits per second.
type Rate int64

// Decimal multiples of a bit per second.
const (
	Kbps Rate = 1000
	Mbps Rate = 1000 * Kbps
)

// Per returns the rate that moves b in d, or zero if d is not positive.
func (b Bytes) Per(d time.Duration) Rate {
	if d <= 0 {
		return 0
	}
	return Rate(math.Round(float64(b) * 8 / d.Seconds()))
}

// Scale returns b times factor.
func (b Bytes) Scale(factor float64) Bytes { return Bytes(math.Round(float64(b) * factor)) }

// Over returns the data that r moves in d.
func (r Rate) Over(d time.Duration) Bytes { return Bytes(math.Round(float64(r) * d.Seconds() / 8)) }

// TimeFor returns how long r takes to move b. A rate under 1 bps counts as 1 bps.
func (r Rate) TimeFor(b Bytes) time.Duration {
	return time.Duration(math.Round(float64(b) * 8 / float64(max(r, 1)) * float64(time.Second)))
}

// Scale returns r times factor.
func (r Rate) Scale(factor float64) Rate { return Rate(math.Round(float64(r) * factor)) }

// Mbps returns r in megabits per second.
func (r Rate) Mbps() float64 { return float64(r) / float64(Mbps) }

// String writes r to about three digits, in a form that [ParseRate] reads.
func (r Rate) String() string {
	if r >= Mbps-Kbps/2 {
		return strconv.FormatFloat(math.Round(r.Mbps()*100)/100, 'f', -1, 64) + " Mbps"
	}
	return fmt.Sprintf("%.0f kbps", float64(r)/float64(Kbps))
}

// maxRate is far above any link, and far below where arithmetic on a Rate overflows.
const maxRate = 1_000_000 * Mbps

var rateSyntax = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)\s*([kKmMgG]?)\s*(\S*)$`)

// ParseRate reads a rate as people type it: 4M, 4Mbps, 4000k, 2.5mbit or 4000000.
// It refuses a bare number from 1 to 9999, which more likely lacks its unit than means bits per second.
func ParseRate(text string) (Rate, error) {
	parts := rateSyntax.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, fmt.Errorf("%q is not a rate: write it like 2.5Mbps or 800kbps", text)
	}
	number, prefix, unit := parts[1], strings.ToLower(parts[2]), parts[3]
	if unit == "B" || unit == "B/s" || unit == "Bps" {
		return 0, fmt.Errorf("rate %q is in bytes: give it in bits, like 2.5Mbps", text)
	}
	switch strings.ToLower(unit) {
	case "", "b", "bps", "b/s", "bit", "bits", "bit/s", "bits/s":
	default:
		return 0, fmt.Errorf("%q is not a rate: write it like 2.5Mbps or 800kbps", text)
	}
	value, err := strconv.ParseFloat(number, 64)
	if prefix == "" && unit == "" && value > 0 && value < 10_000 {
		return 0, fmt.Errorf("rate %q needs a unit: %sMbps or %skbps", text, number, number)
	}
	value *= map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[prefix]
	if err != nil || value > float64(maxRate) {
		return 0, fmt.Errorf("rate %q is over the limit of 1000 Gbps", text)
	}
	return Rate(math.Round(value)), nil
}

// Set reads a rate as [ParseRate] does, which makes a *Rate a [flag.Value].
func (r *Rate) Set(text string) error {
	rate, err := ParseRate(text)
	if err != nil {
		return err
	}
	*r = rate
	return nil
}
