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
		Trace: List{"5M:10s,1M"}, Offset: "10s", Delay: "10 ms", DelayChange: List{"1s:20ms"}, Jitter: "3ms",
		Queue: "15KB",
		Loss:  "5%", LossChange: List{"2s:0.2"}, Burst: "30ms:20%:80%:1%:60%", Reorder: "2%", Duplicate: "3%",
		FeedbackLoss: "4%",
		Outage:       List{"3s:4s"}, FeedbackOutage: List{"5s-6s"}, Policer: "1.3M:385KB", Bulk: List{"7s"},
	})
	require.NoError(t, err)
	got := experiments[0].Link
	require.Equal(t, congestion.Mbps.Over(s), got.Capacity.Between(0, s))
	require.Equal(t, link.Config{
		Capacity: got.Capacity, Delay: 10 * ms, DelayChanges: []link.DelayChange{{At: s, Delay: 20 * ms}},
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
		receiver, fec string
		want          bool
	}{{"", "", false}, {"pion", "", false}, {"brisk", "", true}, {"brisk", "off", false}, {"", "on", true}} {
		experiments, err := resolve(t, Settings{Trace: List{"5M"}, Receiver: c.receiver, FEC: c.fec})
		require.NoError(t, err)
		require.Equal(t, c.want, experiments[0].FEC, c)
	}
}

func TestAFaultNamesItsFlagAndItsCure(t *testing.T) {
	for want, given := range map[string]Settings{
		`--trace: rate "4" needs a unit`:      {Trace: List{"4"}},
		"has no trace files":                  {Trace: List{t.TempDir()}},
		`--loss: share "5" needs a unit`:      {Loss: "5"},
		`--duration: "60" is not a time`:      {Duration: "60"},
		`--duration: "0s" is not between`:     {Duration: "0s"},
		`--fps: "NaN" is not a number`:        {FPS: "NaN"},
		`--repeat: "0" is not a whole number`: {Repeat: "0"},
		"choose vp8, vp9, h264 or av1":        {Codec: "theora"},
		"--codec h264 needs a real encoder":   {Codec: "H.264", Encoder: "model"},
		"over the limit of 200 Mbps":          {FixedRate: "1000G"},
		"choose vpx or model":                 {Encoder: "x264"},
		`--window: "9s:3s" is not a span`:     {Window: List{"9s:3s"}},
		"60s:120s reaches past the run":       {Window: List{"1m:2m"}},
		"would start after the run ends":      {Flows: "3", Duration: "10s"},
		"needs a time, a colon":               {DelayChange: List{"10s"}},
	} {
		_, err := resolve(t, Settings{Trace: List{"5M"}}.With(given))
		require.ErrorContains(t, err, want)
	}
	_, err := resolve(t, Settings{})
	require.ErrorContains(t, err, "give --trace")
}
