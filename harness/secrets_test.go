package harness

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestResultsKeepNoArgumentOfACommand(t *testing.T) {
	const command = "/opt/bin/sender --token SECRET --whip {url}"
	line := commandLine([]string{"run", "--whip", "a=" + command, "--whip=b=TOKEN=SECRET sender", "--trace", "5M"})
	require.Regexp(t, `^harness run --whip 'a=sender \.\.\.\w{4}' --whip=b=\.\.\. --trace 5M$`, line)
	spec := withoutArguments(command)
	require.NotContains(t, spec, "SECRET")
	require.NotEqual(t, spec, withoutArguments(command+" --codec vp9"))
}
