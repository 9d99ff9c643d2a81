package scenario

import (
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/harness/link"
)

// requireRuns resolves scenarios, and requires that each link that is accepted runs.
// It leaves their traces out, since those may name any file.
func requireRuns(t *testing.T, scenarios []Scenario, user Settings) {
	for i := range scenarios {
		scenarios[i].TakesTraces = true
	}
	user.Trace, user.ReturnTrace = List{"5M"}, "1M"
	experiments, err := Resolve(scenarios, user)
	if err != nil {
		return
	}
	for _, e := range experiments {
		require.Less(t, e.LastStart(), e.Duration)
		l, err := link.New(e.Link)
		require.NoError(t, err)
		require.Greater(t, l.Send(time.Millisecond, link.Packet{Extra: 1000}).Arrival, time.Millisecond)
	}
}

func FuzzScenarioFile(f *testing.F) {
	f.Add("- {name: a, loss: 1%, outage: [1s:2s], cases: [{name: b, flows: 2, pause: 2:4s:6s}]}\n" +
		"- {name: set, include: a, rival: brisk, audio: on}\n")
	f.Add("name: a\nsender: brisk,copa=brisk:cc=copa\nstart: 0s,2s\nflow-delay: 5ms,9ms\nreverse: 2\n---\nname: b\n")
	f.Add("- &a {name: a, short-tcp: 2, window: 1s, bulk: 0s}\n- {<<: *a, name: b}\n")
	f.Fuzz(func(t *testing.T, text string) {
		file, err := parse("own.yaml", []byte(text))
		if err != nil {
			require.ErrorContains(t, err, "own.yaml")
			return
		}
		if scenarios, err := newExpansion(file).expand(List{file[len(file)-1].Name}, nil, ""); err == nil {
			requireRuns(t, scenarios, Settings{})
		}
	})
}

func FuzzEmulate(f *testing.F) {
	f.Add("2M,loss=3%,delay=50ms")
	f.Add("step --outage=1s:2s,4s:5s policer=1M:20KB seed=3 delay-change=1s:5ms")
	f.Fuzz(func(t *testing.T, text string) {
		if name, settings, err := cutSettings(text); err == nil {
			require.Equal(t, text[:len(name)], name)
			requireRuns(t, nil, settings)
		}
	})
}

func FuzzAListSplitsAsItsFlagDoes(f *testing.F) {
	f.Add(`a,,b\,c\\,d\é,`)
	f.Add(`a\`)
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ToValidUTF8(text, "")
		require.Equal(t, kong.SplitEscaped(text, ','), splitAtCommas(text))
	})
}
