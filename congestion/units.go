package congestion

import (
	"fmt"
	"math"
	"strconv"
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
