package link

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	generatorSyntax = regexp.MustCompile(`^(cellular|wi-?fi)(?::(.*))?$`)
	// rateStart tells a rate, mistyped or not, from the name of a missing file such as 4g-drive.down.
	rateStart = regexp.MustCompile(`^-?\d*\.?\d+\s*[a-zA-Z]*(/s)?\s*($|[:,])`)
)

// ParseCapacity reads a capacity as people type it: the path of a trace, a rate such as 5M, steps such as
// 5M:10s,0:2s,1M, or a generator with an optional seed, such as cellular or wifi:7. A file of that name comes first.
func ParseCapacity(text string) (Capacity, error) { return TraceUnits{}.ParseCapacity(text) }

// ParseCapacity is like the function [ParseCapacity], and reads a trace file in these units.
func (u TraceUnits) ParseCapacity(text string) (Capacity, error) {
	if info, err := os.Stat(text); err == nil && !info.IsDir() {
		return u.ReadTrace(text)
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
	return u.ReadTrace(text)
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
			if step.For, err = time.ParseDuration(strings.ReplaceAll(length, " ", "")); err != nil {
				err = fmt.Errorf("%q is not a time: write it with its unit, like 10s or 250ms", length)
			}
		}
		if err != nil {
			return Capacity{}, err
		}
		list = append(list, step)
	}
	return Steps(list...), list.validate()
}
