package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
)

const (
	// maxSize is far above any queue or bucket.
	maxSize    = 1_000_000 * congestion.MB
	fullPacket = 1500
)

var quantitySyntax = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)\s*(\S*)$`)

// parseShare reads a share, such as a loss rate, as 5% or 0.05.
// It refuses a bare number from 1 up, which more likely lacks its percent sign.
func parseShare(text string) (float64, error) {
	value, unit, ok := splitQuantity(text)
	switch {
	case !ok || unit != "" && unit != "%":
		return 0, fmt.Errorf("%q is not a share: write it like 5%% or 0.05", text)
	case value > 100:
		return 0, fmt.Errorf("share %q is over 100%%", text)
	case unit == "%":
		return value / 100, nil
	case value >= 1:
		return 0, fmt.Errorf("share %q needs a unit: %v%% or %.6g", text, value, value/100)
	}
	return value, nil
}

// parseBytes reads a size as 15000, 1500B, 385KB, 2MB or 64KiB.
// It refuses a bare number from 1 to 1499, which more likely counts packets or kilobytes.
func parseBytes(text string) (congestion.Bytes, error) {
	value, unit, ok := splitQuantity(text)
	scale, known := map[string]float64{
		"": 1, "b": 1, "byte": 1, "bytes": 1,
		"k": 1e3, "kb": 1e3, "kib": 1 << 10,
		"m": 1e6, "mb": 1e6, "mib": 1 << 20,
		"g": 1e9, "gb": 1e9, "gib": 1 << 30,
	}[strings.ToLower(unit)]
	switch {
	case !ok || !known:
		return 0, fmt.Errorf("%q is not a size: write it like 15KB or 15000", text)
	case unit == "Kb" || unit == "Mb" || unit == "Gb":
		return 0, fmt.Errorf("size %q could be bits or bytes: give it in bytes, like 15KB", text)
	case unit == "" && value > 0 && value < fullPacket:
		return 0, fmt.Errorf("size %q needs a unit: %vKB or %vB", text, value, value)
	case value*scale > float64(maxSize):
		return 0, fmt.Errorf("size %q is over the limit of 1000 GB", text)
	}
	return congestion.Bytes(math.Round(value * scale)), nil
}

// parseQueue reads a queue as a size such as 15KB, a time such as 50ms, or the word unlimited.
func parseQueue(text string) (link.Queue, error) {
	var queue link.Queue
	var err error
	switch _, unit, ok := splitQuantity(text); {
	case strings.EqualFold(strings.TrimSpace(text), "unlimited"):
		return link.Queue{}, nil
	case !ok:
		err = fmt.Errorf("%q is not a queue: write it like 15KB, 50ms or unlimited", text)
	case unit == "s" || unit == "ms":
		queue.Time, err = parseTime(text)
	default:
		queue.Size, err = parseBytes(text)
	}
	switch {
	case err != nil:
		return link.Queue{}, err
	case queue == link.Queue{}:
		return link.Queue{}, fmt.Errorf("queue %q holds nothing: give at least 1500B, or write unlimited", text)
	}
	return queue, nil
}

// parsePolicer reads RATE:BUCKET, such as 1.3M:385KB, or RATE:BUCKET:UNTIL for a limit that is lifted.
// Commas may stand for the colons.
func parsePolicer(text string) (link.Policer, error) {
	parts := strings.Split(text, ":")
	if len(parts) == 1 {
		parts = strings.Split(text, ",")
	}
	if len(parts) < 2 || len(parts) > 3 {
		return link.Policer{}, fmt.Errorf("%q is not a policer: write its rate and bucket, like 1.3Mbps:385KB", text)
	}
	var policer link.Policer
	var rateErr, bucketErr, untilErr error
	policer.Rate, rateErr = congestion.ParseRate(parts[0])
	policer.Bucket, bucketErr = parseBytes(parts[1])
	if len(parts) == 3 {
		policer.Until, untilErr = parseTime(parts[2])
	}
	if err := cmp.Or(rateErr, bucketErr, untilErr, validate(link.Config{Policer: policer})); err != nil {
		return link.Policer{}, err
	}
	if policer.Rate == 0 { // To a link, that means no policer.
		return link.Policer{}, errors.New("a policer needs a rate above zero")
	}
	return policer, nil
}

// parseBurst reads SLOT:ENTER:LEAVE:GOODLOSS:BADLOSS, such as 30ms:20%:80%:1%:60%.
func parseBurst(text string) (link.Burst, error) {
	var burst link.Burst
	shares := []*float64{&burst.Enter, &burst.Leave, &burst.GoodLoss, &burst.BadLoss}
	parts := strings.Split(strings.ReplaceAll(text, ",", ":"), ":")
	if len(parts) != 1+len(shares) {
		return link.Burst{}, fmt.Errorf(
			"%q is not burst loss: write SLOT:ENTER:LEAVE:GOODLOSS:BADLOSS, like 30ms:20%%:80%%:1%%:60%%", text)
	}
	var err error
	burst.Slot, err = parseTime(parts[0])
	for i := 0; i < len(shares) && err == nil; i++ {
		*shares[i], err = parseShare(parts[1+i])
	}
	if err = cmp.Or(err, validate(link.Config{Burst: burst})); err != nil {
		return link.Burst{}, err
	}
	return burst, nil
}

func splitQuantity(text string) (value float64, unit string, ok bool) {
	parts := quantitySyntax.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, "", false
	}
	value, err := strconv.ParseFloat(parts[1], 64)
	return value, parts[2], err == nil
}

// validate has the link check impairments that have no capacity yet.
func validate(impairments link.Config) error {
	impairments.Capacity = link.Constant(congestion.Mbps)
	return impairments.Validate()
}
