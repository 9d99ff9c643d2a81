package scenario

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func repeated(count int, line string) string {
	text := []byte("- {name: s0}\n")
	for i := range count {
		text = fmt.Appendf(text, line, i+1, i)
	}
	return string(text)
}

func TestAFilePastALimitGetsAShortRefusal(t *testing.T) {
	const doubling = "- {name: a%[1]d, loss: 1%%, include: [s%[2]d]}\n" +
		"- {name: b%[1]d, loss: 2%%, include: [s%[2]d]}\n" +
		"- {name: s%[1]d, include: [a%[1]d, b%[1]d]}\n"
	for cause, text := range map[string]string{
		"over 50000 scenarios":       repeated(30, doubling),
		"through over 100 sets":      repeated(200, "- {name: s%d, loss: 1%%, include: [s%d]}\n"),
		"over the limit of 100 keys": "name: a\n" + strings.Repeat("loss: 1%\n", 100),
		"over the limit of 256 KiB":  "- {name: a, trace: " + strings.Repeat("x", 1<<20) + "}",
		"over the limit of 8 MiB":    "- {name: a, trace: " + strings.Repeat("x", 9<<20) + "}",
	} {
		_, err := load(t, text, nil)
		require.ErrorContains(t, err, cause)
		require.Less(t, len(err.Error()), 300)
	}
}

func TestASmallFileCannotMultiplyIntoRunsWithoutLimit(t *testing.T) {
	list := func(count int, item string) string {
		items := make([]string, count)
		for i := range items {
			items[i] = fmt.Sprintf(item, 100+i)
		}
		return "[" + strings.Join(items, ",") + "]"
	}
	resolve := func(text string) ([]Experiment, error) { return load(t, text, nil) }
	const many = "- {name: s, repeat: 1000, "
	for _, text := range []string{
		many + "trace: " + list(11, "%dk") + ", sender: " + list(10, "s%d=brisk") + "}",
		many + "trace: " + list(11, "%dk") + ", cases: " + list(10, "{name: c%d}") + "}",
		many + "trace: 5M, cases: " + list(60, "{name: c%d}") + "}\n- {name: again, loss: 1%, include: [s]}",
	} {
		_, err := resolve(text)
		require.ErrorContains(t, err, "over 100000 runs", text)
	}
	_, err := resolve("{name: s, trace: 5M, sender: " + strings.Repeat("x", 200<<10) +
		", cases: " + list(200, "{name: c%d}") + "}")
	require.ErrorContains(t, err, "32 MiB of settings")
	experiments, err := resolve(many + "trace: cellular, cases: " + list(100, "{name: c%d}") + "}")
	require.NoError(t, err)
	require.Len(t, experiments, 100)
}
