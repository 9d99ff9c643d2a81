package harness

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/harness/internal/results"
	"github.com/brisk-rtc/brisk/harness/internal/scenario"
)

func planned(t *testing.T, options Options) []job {
	jobs, err := plan(options)
	require.NoError(t, err)
	return jobs
}

func onSteadyLink(senders ...string) Options {
	return Options{Settings: Settings{Trace: []string{"2M"}, Duration: "2s", Sender: senders}}
}

func TestEveryNamedScenarioCanBePlanned(t *testing.T) {
	scenarios, err := scenario.Builtin()
	require.NoError(t, err)
	for _, s := range scenarios {
		require.NotEmpty(t, s.About, s.Name)
		require.NotEmpty(t, planned(t, Options{Scenario: []string{s.Name}}), s.Name)
	}
}

func TestTimeIsVirtualOnlyIfEverySenderCanDoWithIt(t *testing.T) {
	require.Equal(t, results.Virtual, planned(t, onSteadyLink("brisk", "brisk:cc=copa"))[0].setting.Clock)
	require.Equal(t, results.Live, planned(t, onSteadyLink("brisk", "pion-gcc"))[0].setting.Clock)
	forced, command := onSteadyLink("brisk"), onSteadyLink("brisk")
	forced.Live, command.WHIP = true, []string{"mine=publish --to={url}"}
	require.Equal(t, results.Live, planned(t, forced)[0].setting.Clock)
	jobs := planned(t, command)
	require.Equal(t, results.Live, jobs[0].setting.Clock)
	require.Equal(t, sender{name: "mine", kind: commandSender, spec: "publish --to={url}"}, jobs[1].sender)
}

func TestASpecOutranksTheDeadlineAndPresetFlags(t *testing.T) {
	options := onSteadyLink("brisk", "own = brisk:deadline=300ms:preset=default")
	options.Deadline, options.Preset = "100ms", "paper"
	jobs := planned(t, options)
	plain, own := jobs[0].sender, jobs[1].sender
	require.Equal(t, "brisk:preset=paper", plain.spec)
	require.True(t, plain.tuning.Planner().Paper)
	require.Equal(t, 100*time.Millisecond, plain.tuning.Deadline)
	require.Equal(t, "own", own.name)
	require.False(t, own.tuning.Planner().Paper)
	require.Equal(t, 300*time.Millisecond, own.tuning.Deadline)
	require.Equal(t, 100*time.Millisecond, jobs[1].Deadline, "all senders are scored alike")
}

func TestSendersOfARoundMeetTheSameLink(t *testing.T) {
	options := onSteadyLink("brisk", "pion-gcc")
	options.Trace, options.Repeat, options.Seed = []string{"1M", "2M"}, "2", "7"
	var seeds []uint64
	for _, j := range planned(t, options) {
		seeds = append(seeds, j.Link.Seed)
	}
	require.Equal(t, []uint64{7, 7, 7, 7, 8, 8, 8, 8}, seeds)
}

func TestPlansThatCannotWorkAreRefused(t *testing.T) {
	for want, change := range map[string]func(*Options){
		`"gcc" is not a sender`:     func(o *Options) { o.Sender = []string{"gcc"} },
		"not a setting of Chromium": func(o *Options) { o.Sender = []string{"chromium:cc=copa"} },
		`unknown controller "bbr"`:  func(o *Options) { o.Sender = []string{"brisk:cc=bbr"} },
		`two senders are named`:     func(o *Options) { o.Sender = []string{"brisk", "brisk"} },
		"pion-gcc needs a live run": func(o *Options) {
			o.Sender, o.Encoder = []string{"brisk", "pion-gcc"},
				"model"
		},
		"needs a name of one word":    func(o *Options) { o.WHIP = []string{"publish --to={url}"} },
		"is not one of the senders":   func(o *Options) { o.Baseline = "chromium" },
		`there is no scenario "stdy"`: func(o *Options) { o.Scenario = []string{"stdy"} },
	} {
		options := onSteadyLink("brisk")
		change(&options)
		_, err := plan(options)
		require.ErrorContains(t, err, want)
	}
}
