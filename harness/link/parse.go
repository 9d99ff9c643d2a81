package link

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// maxSize is far above any queue or bucket.
const maxSize = 1_000_000 * congestion.MB

var (
	quantitySyntax  = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)\s*(\S*)$`)
	generatorSyntax = regexp.MustCompile(`^(cellular|wi-?fi)(?::(.*))?$`)
	// rateStart tells a rate, mistyped or not, from the name of a missing file such as 4g-drive.down.
	rateStart = regexp.MustCompile(`^-?\d*\.?\d+\s*[a-zA-Z]*(/s)?\s*($|[:,])`)
)

// ParseCapacity reads a capacity as people type it: the path of a trace, a rate such as 5M, steps such as
// 5M:10s,0:2s,1M, or a generator with an optional seed, such as cellular or wifi:7. A file of that name comes first.
func ParseCapacity(text string) (Capacity, error) {
	if info, err := os.Stat(text); err == nil && !info.IsDir() {
		return ReadTrace(text)
	}
	trimmed := strings.TrimSpace(text)
	if parts := generatorSyntax.FindStringSubmatch(strings.ToLower(trimmed)); parts != nil {
		seed, err := strconv.ParseUint(cmp.Or(parts[2], "1"), 10, 64)
		switch {
		case err != nil:
			return Capacity{}, fmt.Errorf("%q needs a whole number as its seed, like %s:7", text, parts[1])
		case parts[1] == "cellular":
			return Cellular(seed), nil
		}
		return WiFi(seed), nil
	}
	if trimmed == "" || rateStart.MatchString(trimmed) {
		return parseSteps(trimmed)
	}
	return ReadTrace(text)
}

func parseSteps(text string) (Capacity, error) {
	var list steps
	parts := strings.Split(text, ",")
	for i, part := range parts {
		rate, length, timed := strings.Cut(part, ":")
		if !timed && i < len(parts)-1 {
			return Capacity{}, fmt.Errorf("%q is neither a rate like 2.5Mbps nor steps like 5M:10s,1M:10s", text)
		}
		var step Step
		err := step.Rate.Set(rate)
		if err == nil && timed {
			step.For, err = parseTime(length)
		}
		if err != nil {
			return Capacity{}, err
		}
		list = append(list, step)
	}
	if err := list.validate(); err != nil {
		return Capacity{}, err
	}
	return Steps(list...), nil
}

// ParseShare reads a share, such as a loss rate, as 5% or 0.05.
// It refuses a bare number from 1 up, which more likely lacks its percent sign.
func ParseShare(text string) (float64, error) {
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

// ParseBytes reads a size as 15000, 1500B, 385KB, 2MB or 64KiB.
// It refuses a bare number from 1 to 1499, which more likely counts packets or kilobytes.
func ParseBytes(text string) (congestion.Bytes, error) {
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
	case unit == "" && value > 0 && value < float64(mtu):
		return 0, fmt.Errorf("size %q needs a unit: %vKB or %vB", text, value, value)
	case value*scale > float64(maxSize):
		return 0, fmt.Errorf("size %q is over the limit of 1000 GB", text)
	}
	return congestion.Bytes(math.Round(value * scale)), nil
}

// ParseQueue reads a queue as a size such as 15KB, a time such as 50ms, or the word unlimited.
func ParseQueue(text string) (Queue, error) {
	var queue Queue
	var err error
	switch _, unit, ok := splitQuantity(text); {
	case strings.EqualFold(strings.TrimSpace(text), "unlimited"):
		return Queue{}, nil
	case !ok:
		err = fmt.Errorf("%q is not a queue: write it like 15KB, 50ms or unlimited", text)
	case unit == "s" || unit == "ms":
		queue.Time, err = parseTime(text)
	default:
		queue.Size, err = ParseBytes(text)
	}
	switch {
	case err != nil:
		return Queue{}, err
	case queue == Queue{}:
		return Queue{}, fmt.Errorf("queue %q holds nothing: give at least 1500B, or write unlimited", text)
	}
	return queue, nil
}

// ParsePolicer reads RATE:BUCKET, such as 1.3M:385KB, or RATE:BUCKET:UNTIL for a limit that is lifted.
// Commas may stand for the colons.
func ParsePolicer(text string) (Policer, error) {
	parts := strings.Split(text, ":")
	if len(parts) == 1 {
		parts = strings.Split(text, ",")
	}
	if len(parts) < 2 || len(parts) > 3 {
		return Policer{}, fmt.Errorf("%q is not a policer: write its rate and bucket, like 1.3Mbps:385KB", text)
	}
	var policer Policer
	var rateErr, bucketErr, untilErr error
	policer.Rate, rateErr = congestion.ParseRate(parts[0])
	policer.Bucket, bucketErr = ParseBytes(parts[1])
	if len(parts) == 3 {
		policer.Until, untilErr = parseTime(parts[2])
	}
	if err := cmp.Or(rateErr, bucketErr, untilErr, policer.check()); err != nil {
		return Policer{}, err
	}
	return policer, nil
}

// ParseSpan reads FROM-TO, such as 10s-15s. Without TO, the span lasts to the end of the run.
func ParseSpan(text string) (Span, error) {
	from, to, _ := strings.Cut(text, "-")
	var span Span
	var err error
	if span.From, err = parseTime(from); err == nil && strings.TrimSpace(to) != "" {
		if span.To, err = parseTime(to); err == nil && span.To <= span.From {
			return Span{}, fmt.Errorf("span %q must end after it starts", text)
		}
	}
	if err != nil {
		return Span{}, fmt.Errorf("%q is not a span: write it like 10s-15s", text)
	}
	return span, nil
}

// ParseBurst reads SLOT:ENTER:LEAVE:GOODLOSS:BADLOSS, such as 30ms:20%:80%:1%:60%.
func ParseBurst(text string) (Burst, error) {
	var burst Burst
	shares := []*float64{&burst.Enter, &burst.Leave, &burst.GoodLoss, &burst.BadLoss}
	parts := strings.Split(strings.ReplaceAll(text, ",", ":"), ":")
	if len(parts) != 1+len(shares) {
		return Burst{}, fmt.Errorf("%q is not burst loss: write SLOT:ENTER:LEAVE:GOODLOSS:BADLOSS, like 30ms:20%%:80%%:1%%:60%%", text)
	}
	var err error
	burst.Slot, err = parseTime(parts[0])
	for i := 0; i < len(shares) && err == nil; i++ {
		*shares[i], err = ParseShare(parts[1+i])
	}
	if err = cmp.Or(err, burst.validate()); err != nil {
		return Burst{}, err
	}
	return burst, nil
}

func parseTime(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		return 0, fmt.Errorf("%q is not a time: write it with its unit, like 10s or 250ms", text)
	}
	return d, checkTime("time", d)
}

func splitQuantity(text string) (value float64, unit string, ok bool) {
	parts := quantitySyntax.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, "", false
	}
	value, err := strconv.ParseFloat(parts[1], 64)
	return value, parts[2], err == nil
}
