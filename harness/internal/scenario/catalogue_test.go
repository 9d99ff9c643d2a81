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

func sampleCatalogue(t *testing.T) Catalogue {
	catalogue, err := parse("sample.yaml", []byte(sample))
	require.NoError(t, err)
	return catalogue
}

func write(t *testing.T, dir, name, content string) string {
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestSetsExpandToEachScenarioOnce(t *testing.T) {
	catalogue := append(sampleCatalogue(t), Scenario{Name: "all", Include: List{"lossy", "mobile"}})
	selected, err := catalogue.Select([]string{"Mobile", " all"})
	require.NoError(t, err)
	require.Len(t, selected, 2)
	require.Equal(t, []string{"mobile", "lossy"}, []string{selected[0].Name, selected[1].Name})
}

func TestEachSetWithSettingsRunsItsMembersAnew(t *testing.T) {
	path := write(t, t.TempDir(), "mine.yaml", `
- {name: base, trace: 5M}
- {name: light, include: base, loss: 1%}
- {name: heavy, include: base, loss: 20%}`)
	selected, err := Catalogue{}.Select([]string{path, path})
	require.NoError(t, err)
	experiments, err := Resolve(selected, Settings{})
	require.NoError(t, err)
	require.Equal(t, []string{"base", "light/base", "heavy/base"}, traceNames(experiments))
	require.Equal(t, []float64{0, 0.01, 0.2},
		[]float64{experiments[0].Link.Loss, experiments[1].Link.Loss, experiments[2].Link.Loss})
}

func TestDifferentScenariosOfOneNameAreRefused(t *testing.T) {
	path := write(t, t.TempDir(), "mine.yaml", "- {name: lossy, trace: 1M}")
	_, err := sampleCatalogue(t).Select([]string{"lossy", path})
	require.ErrorContains(t, err, `two different scenarios are named "lossy"`)
}

func TestAUsersFileMayIncludeKnownScenarios(t *testing.T) {
	path := write(t, t.TempDir(), "mine.yml", "- {name: mine, include: mobile, queue: 50ms}")
	selected, err := sampleCatalogue(t).Select([]string{path})
	require.NoError(t, err)
	experiments, err := Resolve(selected, Settings{})
	require.NoError(t, err)
	require.Equal(t, "delay 25ms; queue 50ms", experiments[0].Impairments)
}

func TestAFileReadsAlikeHoweverItWasSaved(t *testing.T) {
	windows := strings.ReplaceAll(sample, "\n", "\r\n")
	wide, err := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(windows)
	require.NoError(t, err)
	twoDocuments := strings.Replace(sample, "- name: mobile", "---\n- name: mobile", 1)
	for _, content := range []string{windows, "\uFEFF" + sample, wide, twoDocuments} {
		catalogue, err := parse("saved.yaml", []byte(content))
		require.NoError(t, err)
		require.Equal(t, sampleCatalogue(t), catalogue)
	}
}

func TestFaultsInAFileAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"- name: a\n  los: 5%":                        "line 2: los is not a setting",
		"- trace: 5M":                                 "scenario 1 has no name",
		"- name: a\n- name: A":                        `two scenarios are named "A"`,
		"- {name: a, feedback loss: 5%}":              "line 1: feedback loss is not a setting",
		"- {name: a, loss: [1%, 2%]}":                 "line 1: write one value here: to try several, use cases",
		"- {name: a, sender: {brisk: 1}}":             "line 1: write one value here, or a list",
		"- {name: a, cases: [rain]}":                  "line 1: write each case like",
		"- {name: a, cases: rain}":                    "line 1: cases are a list",
		"- {name: a, takes-traces: maybe}":            "line 1: write true or false",
		"- step":                                      "line 1: a scenario starts with",
		"- {name: a, include: b, cases: [{name: c}]}": "cannot have cases",
		"# nothing":                                   "has no scenarios",
		"- {name: a, include: a}":                     `"a" includes itself`,
		"- {name: a, include: absent}":                `no scenario "absent"`,
	} {
		_, err := Catalogue{}.Select([]string{write(t, t.TempDir(), "faulty.yaml", content)})
		require.ErrorContains(t, err, want)
	}
}

func TestSetsOfSetsExpandOnce(t *testing.T) {
	nested := Catalogue{{Name: "0"}}
	for level := range 64 {
		inner := nested[level].Name
		nested = append(nested, Scenario{Name: inner + "+", Include: List{inner, inner}})
	}
	selected, err := nested.Select([]string{nested[64].Name})
	require.NoError(t, err)
	require.Len(t, selected, 1)
}

func TestPastedSpacesAreReadAndACodePageIsNamed(t *testing.T) {
	scenarios, err := parse("a.yaml", []byte("- name:\u00a0café\n\u00a0\u00a0loss: 5%\n"))
	require.NoError(t, err)
	require.Equal(t, Catalogue{{Name: "café", Settings: Settings{Loss: "5%"}}}, scenarios)

	_, err = parse("a.yaml", []byte("- name: a\n  about: caf\xe9\n"))
	require.EqualError(t, err, "a.yaml: line 2 is not UTF-8: save the file as UTF-8")
}

// The names and the links are those that the harness of release d5983da recorded for this file.
func TestEveryKeyOfReleaseD5983daKeepsItsMeaning(t *testing.T) {
	known, err := Builtin()
	require.NoError(t, err)
	selected, err := known.Select([]string{"testdata/d5983da.yaml"})
	require.NoError(t, err)
	experiments, err := Resolve(selected, Settings{})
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
		[]time.Duration{e.Stagger, e.FrameInterval, e.FeedbackInterval, e.Duration, e.Deadline})
	require.Equal(t, []link.Span{{From: 2 * sec, To: 4 * sec}}, e.Windows)
	require.Equal(t, Model, e.Encoder)
	require.Equal(t, "pion", e.Receiver.String())
	require.True(t, e.FEC)
	require.Equal(t, 500*congestion.Kbps, experiments[2].FixedRate)
	require.Equal(t, 5*sec, experiments[4].Duration)
}
