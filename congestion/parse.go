package congestion

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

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
