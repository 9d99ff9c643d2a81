package scenario

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
)

func TestEachLinkSettingReachesTheLink(t *testing.T) {
	const ms, s = time.Millisecond, time.Second
	experiments, err := resolve(t, Settings{
		"trace": {"5M:10s,1M"}, "offset": {"10s"}, "delay": {"10 ms"}, "delay-change": {"1s:20ms"}, "jitter": {"3ms"},
		"queue": {"15KB"},
		"loss":  {"5%"}, "loss-change": {"2s:0.2"},
		"burst": {"30ms:20%:80%:1%:60%"}, "reorder": {"2%"}, "duplicate": {"3%"},
		"feedback-loss": {"4%"},
		"outage":        {"3s:4s"}, "feedback-outage": {"5s-6s"}, "policer": {"1.3M:385KB"}, "bulk": {"7s"},
	})
	require.NoError(t, err)
	got := experiments[0].Link
	require.Equal(t, congestion.Mbps.Over(s), got.Capacity.Between(0, s))
	require.Equal(t, link.Config{
		Capacity: got.Capacity, Seed: 1, Delay: 10 * ms, DelayChanges: []link.DelayChange{{At: s, Delay: 20 * ms}},
		Jitter: 3 * ms,
		Queue:  link.Queue{Size: 15_000}, Loss: 0.05, LossChanges: []link.LossChange{{At: 2 * s, Loss: 0.2}},
		Burst:   link.Burst{Slot: 30 * ms, Enter: 0.2, Leave: 0.8, GoodLoss: 0.01, BadLoss: 0.6},
		Reorder: 0.02, Duplicate: 0.03, FeedbackLoss: 0.04,
		Outages: []link.Span{{From: 3 * s, To: 4 * s}}, FeedbackOutages: []link.Span{{From: 5 * s, To: 6 * s}},
		Policer: link.Policer{Rate: 1300 * congestion.Kbps, Bucket: 385_000}, Bulk: []link.Span{{From: 7 * s}},
	}, got)
}

func TestOnlyOurReceiverTakesFECUnasked(t *testing.T) {
	for _, c := range []struct {
		receiver, fec List
		want          bool
	}{
		{List{"pion"}, nil, false}, {List{"brisk"}, nil, true}, {List{"brisk"}, List{"off"}, false},
		{List{"browser"}, List{"on"}, true},
	} {
		experiments, err := resolve(t, Settings{"trace": {"5M"}, "receiver": c.receiver, "fec": c.fec})
		require.NoError(t, err)
		require.Equal(t, c.want, experiments[0].FEC, c)
	}
}

func TestAFaultNamesItsFlagAndItsCure(t *testing.T) {
	for want, given := range map[string]Settings{
		`--trace: rate "4" needs a unit`:      {"trace": {"4"}},
		"has no trace files":                  {"trace": {t.TempDir()}},
		`--loss: share "5" needs a unit`:      {"loss": {"5"}},
		`--duration: "60" is not a time`:      {"duration": {"60"}},
		`--duration: "0s" is not between`:     {"duration": {"0s"}},
		`--fps: "NaN" is not a number`:        {"fps": {"NaN"}},
		`--repeat: "0" is not a whole number`: {"repeat": {"0"}},
		"not one of [vp8 vp9 h264 av1]":       {"codec": {"theora"}},
		"--codec h264 needs a real encoder":   {"codec": {"H.264"}, "encoder": {"model"}},
		"over the limit of 200 Mbps":          {"fixed-rate": {"1000G"}},
		"not one of [vpx model]":              {"encoder": {"x264"}},
		`--window: "9s:3s" is not a span`:     {"window": {"9s:3s"}},
		"60s:120s reaches past the run":       {"window": {"1m:2m"}},
		"would start after the run ends":      {"flows": {"3"}, "duration": {"10s"}},
		"no full packet":                      {"policer": {"1M:1KB"}},
		"needs a slot":                        {"burst": {"0:1%:1%:1%:1%"}},
		"is not a time, a colon":              {"delay-change": {"10s"}},
	} {
		_, err := resolve(t, Settings{"trace": {"5M"}}.with(given))
		require.ErrorContains(t, err, want)
	}
	_, err := resolve(t, Settings{})
	require.ErrorContains(t, err, "--trace: no link to run on")
}
