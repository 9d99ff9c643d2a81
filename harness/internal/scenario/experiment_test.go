package scenario

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// resolve runs one scenario of the sample, or with no name the settings alone.
func resolve(t *testing.T, user Settings, name ...string) ([]Experiment, error) {
	if len(name) == 0 {
		return Load(nil, user)
	}
	text := sample
	if name[0] != "both" {
		text = regexp.MustCompile(`- name: ` + name[0] + `\n(  .*\n)*`).FindString(sample)
	}
	return load(t, text, user)
}

func traceNames(experiments []Experiment) []string {
	var names []string
	for _, e := range experiments {
		names = append(names, e.Trace)
	}
	return names
}

func TestFlagsOverrideSetsWhichOverrideCasesAndScenarios(t *testing.T) {
	experiments, err := resolve(t, Settings{"delay": {"7ms"}}, "both")
	require.NoError(t, err)
	near, far := experiments[0], experiments[1]
	require.Equal(t, []float64{0.05, 0.01}, []float64{near.Link.Loss, far.Link.Loss})
	require.Equal(t, 7*time.Millisecond, far.Link.Delay)
	require.Equal(t, 9*time.Second, far.Duration)
	require.Equal(t, 150*time.Millisecond, far.Deadline)
}

func TestADirectoryOfTracesGoesOnlyToScenariosThatTakeIt(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"b.down", "a.up"} {
		write(t, dir, name, "1\n")
	}
	for _, name := range []string{"README", "notes.md", ".DS_Store"} {
		write(t, dir, name, "not a trace")
	}
	require.NoError(t, os.Mkdir(filepath.Join(dir, "more"), 0o700))
	user := Settings{"trace": {dir}}

	experiments, err := resolve(t, user, "both")
	require.NoError(t, err)
	require.Equal(t, []string{"near", "far", "a.up", "b.down"}, traceNames(experiments[:4]))

	_, err = resolve(t, user, "lossy")
	require.ErrorContains(t, err, "has a link of its own")
}

func TestTracesOfOneNameGoByTheirPaths(t *testing.T) {
	paths := List{write(t, t.TempDir(), "drive", "1\n"), write(t, t.TempDir(), "drive", "2\n")}
	experiments, err := resolve(t, Settings{"trace": paths})
	require.NoError(t, err)
	require.Equal(t, []string(paths), traceNames(experiments))
}

func TestSendersReplaceOrAdd(t *testing.T) {
	for _, c := range []struct{ given, want List }{
		{List{"chromium"}, List{"chromium"}},
		{List{"+chromium", "+brisk"}, List{"brisk", "other=brisk:cc=copa", "chromium"}},
		{List{"+chromium", "pion-gcc"}, List{"pion-gcc", "chromium"}},
	} {
		experiments, err := resolve(t, Settings{"sender": c.given}, "mobile")
		require.NoError(t, err)
		require.EqualValues(t, c.want, experiments[0].Senders)
	}
}
