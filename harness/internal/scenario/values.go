package scenario

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/app/receive"
)

// reader keeps the first fault among many settings.
type reader struct{ err error }

// read parses one setting. One that is not given has its zero value.
func read[T any](r *reader, name, text string, parse func(string) (T, error)) T {
	var value T
	if text == "" || r.err != nil {
		return value
	}
	value, err := parse(strings.TrimSpace(text))
	if err != nil {
		r.err = fmt.Errorf("--%s: %w", name, err)
	}
	return value
}

func readEach[T any](r *reader, name string, texts List, parse func(string) (T, error)) []T {
	var values []T
	for _, text := range texts {
		if text != "" {
			values = append(values, read(r, name, text, parse))
		}
	}
	return values
}

// longestTime bounds a run, whose every packet is kept in memory.
const longestTime = 24 * time.Hour

var parseTime = timeFrom(0)

func timeFrom(least time.Duration) func(string) (time.Duration, error) {
	return func(text string) (time.Duration, error) {
		d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
		if err != nil {
			return 0, fmt.Errorf("%q is not a time: write it with its unit, like 60s or 25ms", text)
		}
		if d < least || d > longestTime {
			return 0, fmt.Errorf("%q is not between %v and 24h", text, least)
		}
		return d, nil
	}
}

func countUpTo(most int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < 1 || n > most {
			return 0, fmt.Errorf("%q is not a whole number from 1 to %d", text, most)
		}
		return n, nil
	}
}

func parseSeed(text string) (uint64, error) {
	seed, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a whole number from 0 up", text)
	}
	return seed, nil
}

func parseFrameInterval(text string) (time.Duration, error) {
	fps, err := strconv.ParseFloat(text, 64)
	if inRange := fps >= 1 && fps <= maxFPS; err != nil || !inRange {
		return 0, fmt.Errorf("%q is not a number from 1 to %d", text, maxFPS)
	}
	return time.Duration(float64(time.Second) / fps), nil
}

func parseSwitch(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "on", "true", "yes":
		return true, nil
	case "off", "false", "no":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither on nor off", text)
}

func parseEncoder(text string) (Encoder, error) {
	encoder := Encoder(strings.ToLower(text))
	if encoder != VPX && encoder != Model {
		return "", fmt.Errorf("%q is not an encoder: choose vpx or model", text)
	}
	return encoder, nil
}

func parseCodec(text string) (Codec, error) {
	codec := Codec(strings.ReplaceAll(strings.ToLower(text), ".", ""))
	if codec != VP8 && codec != VP9 && codec != H264 && codec != AV1 {
		return "", fmt.Errorf("%q is not a codec: choose vp8, vp9, h264 or av1", text)
	}
	return codec, nil
}

func parseFixedRate(text string) (congestion.Rate, error) {
	rate, err := congestion.ParseRate(text)
	if rate > maxFixedRate {
		return 0, fmt.Errorf("%q is over the limit of %v", text, maxFixedRate)
	}
	return rate, err
}

func isChromium(receiver string) bool {
	return strings.EqualFold(strings.TrimSpace(receiver), "chromium")
}

func parseReceiver(text string) (receive.Behaviour, error) {
	if isChromium(text) {
		return receive.Browser, nil
	}
	var behaviour receive.Behaviour
	err := behaviour.UnmarshalText([]byte(text))
	return behaviour, err
}

// ParseSpan takes FROM:TO and FROM-TO alike. Without TO, the span lasts to the end of the run.
func ParseSpan(text string) (link.Span, error) {
	from, to, _ := strings.Cut(strings.Replace(text, ":", "-", 1), "-")
	var span link.Span
	var err error
	ends := strings.TrimSpace(to) != ""
	if span.From, err = parseTime(from); err == nil && ends {
		span.To, err = parseTime(to)
	}
	if err != nil || ends && span.To <= span.From {
		return link.Span{}, fmt.Errorf("%q is not a span: write two rising times with their units, like 10s:15s", text)
	}
	return span, nil
}

func parseChange[T any](text string, parse func(string) (T, error)) (time.Duration, T, error) {
	when, what, found := strings.Cut(text, ":")
	at, timeErr := parseTime(when)
	value, err := parse(what)
	if !found {
		return 0, value, fmt.Errorf("%q needs a time, a colon and the new value", text)
	}
	return at, value, cmp.Or(timeErr, err)
}

func parseDelayChange(text string) (link.DelayChange, error) {
	at, delay, err := parseChange(text, parseTime)
	return link.DelayChange{At: at, Delay: delay}, err
}

func parseLossChange(text string) (link.LossChange, error) {
	at, loss, err := parseChange(text, parseShare)
	return link.LossChange{At: at, Loss: loss}, err
}
