package scenario

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
)

const sample = `# A comment
- name: both
  include: [lossy, mobile]
  duration: 9s
- name: lossy
  trace: 5M
  loss: 0.05
  duration: 20s
  cases:
    - {name: near, delay: 5ms}
    - {name: far, delay: 90ms, loss: 1%}
- name: mobile
  takes-traces: true
  trace: [cellular:1, cellular:2]
  sender: [brisk, other=brisk:cc=copa]
`

// load runs all that is in a file.
func load(t *testing.T, text string, user Settings) ([]Experiment, error) {
	return Load([]string{write(t, t.TempDir(), "own.yaml", text)}, user)
}

func write(t *testing.T, dir, name, content string) string {
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestFaultsInAFileAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"- name: a\n  los: 5%":                        "scenario a: los is not a setting",
		"- trace: 5M":                                 "scenario 1 has no name",
		"- name: a\n- name: A":                        `two scenarios are named "A"`,
		"- {name: a, feedback loss: 5%}":              "feedback loss is not a setting",
		"- {name: a, loss: [1%, 2%]}":                 "loss takes one value: to try several, use cases",
		"- {name: a, sender: {brisk: 1}}":             "line 1: write one value here, or a list",
		"- {name: a, cases: [rain]}":                  "line 1: write each case like",
		"- {name: a, cases: rain}":                    "line 1: cases are a list",
		"- {name: a, takes-traces: maybe}":            "line 1: write true or false",
		"- step":                                      "line 1: a scenario starts with",
		"- {name: a, include: b, cases: [{name: c}]}": "cannot have cases",
		"- name: a\n  about: caf\xe9\n":               "save the file as UTF-8",
		"# nothing":                                   "has no scenarios",
		"- {name: a, include: a}":                     `"a" includes itself`,
		"- {name: a, include: absent}":                `no scenario "absent"`,
	} {
		_, err := load(t, content, nil)
		require.ErrorContains(t, err, want)
	}
}

// The names and the links are those that the harness of release d5983da recorded for this file.
func TestEveryKeyOfReleaseD5983daKeepsItsMeaning(t *testing.T) {
	experiments, err := Load([]string{"testdata/d5983da.yaml"}, nil)
	require.NoError(t, err)
	require.Equal(t, []string{
		"4 Mbps:2s, 2 Mbps", "cellular:3", "fixed/2 Mbps", "fixed/2 Mbps", "set/steady",
	}, traceNames(experiments))

	const ms, sec = time.Millisecond, time.Second
	e := experiments[0]
	require.Equal(t, "delay 20ms; delay-change 2s:30ms; jitter 2ms; offset 1s; queue 200ms; loss 1%; "+
		"loss-change 1s:2%,3s:0; burst 30ms:5%:80%:0%:40%; reorder 1%; duplicate 0.005; feedback-loss 2%; "+
		"outage 3s:3.1s; feedback-outage 2s:2.1s; policer 3M:200KB:3s; bulk 2s:3s", e.Impairments)
	require.Equal(t, []string{"brisk", "copa=brisk:cc=copa"}, e.Senders)
	require.Equal(t, []int{2, 2, 7}, []int{e.Flows, e.Repeat, int(e.Seed)})
	require.Equal(t, []time.Duration{500 * ms, 40 * ms, 40 * ms, 4 * sec, 200 * ms},
		[]time.Duration{e.Stagger, e.FrameInterval, e.Receiver.FeedbackInterval, e.Duration, e.Deadline})
	require.Equal(t, []link.Span{{From: 2 * sec, To: 4 * sec}}, e.Windows)
	require.Equal(t, Model, e.Encoder)
	require.Equal(t, "pion", e.Receiver.Behaviour.String())
	require.True(t, e.FEC)
	require.Equal(t, 500*congestion.Kbps, experiments[2].FixedRate)
	require.Equal(t, 5*sec, experiments[4].Duration)
}

func TestABlankSettingIsAnErrorThatNamesIt(t *testing.T) {
	for _, group := range Groups {
		for _, setting := range group.Settings {
			for _, blank := range []string{"", "~", `""`, `" "`} {
				_, err := load(t, "name: a\n"+setting.Key+": "+blank, nil)
				require.ErrorContains(t, err, "own.yaml: scenario a: "+setting.Key+" is blank")
			}
		}
	}
	for text, want := range map[string]string{
		"{name: a, trace: 5M, cases: [{name: b, delay: }]}": "scenario a: delay is blank",
		"name: a\noutage:\n  - 1s:2s\n  -\n":                "line 3: an item of the list is blank",
		"{name: a, delay: []}":                              "delay takes one value",
	} {
		_, err := load(t, text, nil)
		require.ErrorContains(t, err, want)
	}
	_, err := Link("5M,delay=")
	require.ErrorContains(t, err, "delay is blank")
}

func TestAnEmptyListClearsAnInheritedOne(t *testing.T) {
	experiments, err := load(t, "{name: a, trace: 5M, bulk: 0s, cases: [{name: b}, {name: c, bulk: []}]}", nil)
	require.NoError(t, err)
	require.Len(t, experiments[0].Link.Bulk, 1)
	require.Empty(t, experiments[1].Link.Bulk)
}

func TestSetsExpandToEachScenarioOnce(t *testing.T) {
	experiments, err := Load([]string{"Step", " standard"}, nil)
	require.NoError(t, err)
	require.Len(t, experiments, 15)
	require.Equal(t, []string{"step", "cellular:1"}, traceNames(experiments[:2]))

	experiments, err = load(t, repeated(64, "- {name: s%d, include: [s%d, s%[2]d]}\n"), Settings{"trace": {"1M"}})
	require.NoError(t, err)
	require.Len(t, experiments, 1)
}

func TestEachSetWithSettingsRunsItsMembersAnew(t *testing.T) {
	path := write(t, t.TempDir(), "mine.yaml", `
- {name: base, trace: 5M}
- {name: light, include: base, loss: 1%}
- {name: heavy, include: [light, steady], loss: 20%}`)
	experiments, err := Load([]string{path, path}, nil)
	require.NoError(t, err)
	require.Equal(t, []string{"base", "light/base", "heavy/light/base", "heavy/steady"}, traceNames(experiments))
	for i, loss := range []float64{0, 0.01, 0.2, 0.2} {
		require.Equal(t, loss, experiments[i].Link.Loss)
	}
}

func TestDifferentScenariosOfOneNameAreRefused(t *testing.T) {
	_, err := Load([]string{"step", write(t, t.TempDir(), "mine.yaml", "- {name: step, trace: 1M}")}, nil)
	require.ErrorContains(t, err, `two different scenarios are named "step"`)
}

func TestAFileReadsAlikeHoweverItWasSaved(t *testing.T) {
	want, err := parse([]byte(sample))
	require.NoError(t, err)
	windows := strings.ReplaceAll(sample, "\n", "\r\n")
	wide, err := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(windows)
	require.NoError(t, err)
	twoDocuments := strings.Replace(sample, "- name: mobile", "---\n- name: mobile", 1)
	for _, content := range []string{windows, "\uFEFF" + sample, wide, twoDocuments,
		strings.ReplaceAll(sample, " ", "\u00a0")} {
		got, err := readFile(write(t, t.TempDir(), "saved.yaml", content))
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

func TestAFileMayHaveAnyEndingOneScenarioAndListsWithCommas(t *testing.T) {
	text := "name: mine\ntrace: 5M:10s,1M\nsender: brisk, a\\,b=brisk:cc=copa,\n"
	experiments, err := Load([]string{write(t, t.TempDir(), "s.yaml.txt", text)}, nil)
	require.NoError(t, err)
	require.Len(t, experiments, 1)
	require.Equal(t, []string{"brisk", "a,b=brisk:cc=copa"}, experiments[0].Senders)
}

func TestALinkTakesSettingsAfterItsName(t *testing.T) {
	for _, text := range []string{
		"5M:10s,1M,loss=2%,delay=50ms,outage=1s:2s,3s:4s", "step loss=2% delay=50ms outage=1s:2s outage=3s:4s",
	} {
		e, err := Link(text)
		require.NoError(t, err, text)
		require.Equal(t, 0.02, e.Link.Loss, text)
		require.Equal(t, 50*time.Millisecond, e.Link.Delay, text)
		require.Equal(t, link.Span{From: 3 * time.Second, To: 4 * time.Second}, e.Link.Outages[1], text)
		require.InDelta(t, 125_000, float64(e.Link.Capacity.Between(10*time.Second, 11*time.Second)), 1500, text)
	}
	for text, want := range map[string]string{
		"5M,flows=2": "flows is not a setting of a link", "5M,loss=5": "needs a unit", "stpe": "nor is it a trace",
	} {
		_, err := Link(text)
		require.ErrorContains(t, err, want)
	}
}
