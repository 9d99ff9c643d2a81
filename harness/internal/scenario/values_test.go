package scenario

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
)

// checkParser gives parse texts that it must read, and texts that it must refuse with a message.
func checkParser[T any](t *testing.T, parse func(string) (T, error), good map[string]T, bad map[string]string) {
	t.Helper()
	for text, want := range good {
		got, err := parse(text)
		require.NoError(t, err, text)
		require.Equal(t, want, got, text)
	}
	for text, want := range bad {
		_, err := parse(text)
		require.ErrorContains(t, err, want, text)
	}
}

func TestParseShare(t *testing.T) {
	checkParser(t, parseShare,
		map[string]float64{"5%": 0.05, "0.05": 0.05, " 5 % ": 0.05, ".5%": 0.005, "0": 0, "100%": 1},
		map[string]string{"5": "needs a unit: 5% or 0.05", "1": "needs a unit", "101%": "over 100%",
			"-1%": "not a share", "NaN": "not a share", "0,05": "not a share"})
}

func TestParseBytes(t *testing.T) {
	checkParser(t, parseBytes,
		map[string]congestion.Bytes{"15000": 15_000, "385KB": 385_000, "385 kB": 385_000, "1.1M": 1_100_000,
			"64KiB": 65_536, "100B": 100},
		map[string]string{"385": "needs a unit", "5Mbps": "not a size", "15,000": "not a size",
			"9999GB": "over the limit", "385Kb": "bits or bytes"})
}

func TestParseQueue(t *testing.T) {
	checkParser(t, parseQueue,
		map[string]link.Queue{"15KB": {Size: 15_000}, "50 ms": {Time: 50 * time.Millisecond},
			"0.3s": {Time: 300 * time.Millisecond}, "unlimited": {}},
		map[string]string{"0": "not a queue", "50": "needs a unit", "deep": "not a queue"})
}

func TestParsePolicer(t *testing.T) {
	checkParser(t, parsePolicer, map[string]link.Policer{
		"1.3M:385KB":       {Rate: 1_300_000, Bucket: 385_000},
		"1Mbps, 20KB, 30s": {Rate: congestion.Mbps, Bucket: 20_000, Until: 30 * time.Second},
	}, map[string]string{"1.3M": "rate and bucket", "1.3:385KB": "needs a unit", "1M:385": "needs a unit",
		"0:0": "needs a rate"})
}

func TestParseSpan(t *testing.T) {
	checkParser(t, ParseSpan,
		map[string]link.Span{"10s-15s": {From: 10 * time.Second, To: 15 * time.Second},
			"0 - 1m": {To: 60 * time.Second}, "10s": {From: 10 * time.Second}, "10s-": {From: 10 * time.Second}},
		map[string]string{"10-15": "not a span", "5s-0s": "two rising times"})
}

func TestParseBurst(t *testing.T) {
	checkParser(t, parseBurst,
		map[string]link.Burst{"30ms:20%:80%:1%:0.6": {Slot: 30 * time.Millisecond, Enter: 0.2, Leave: 0.8,
			GoodLoss: 0.01, BadLoss: 0.6}},
		map[string]string{"30ms": "SLOT:ENTER", "30ms:20:80:1:60": "needs a unit"})
}
