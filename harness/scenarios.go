package harness

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/brisk-rtc/brisk/harness/internal/scenario"
)

// ListScenarios writes the name and purpose of each built-in scenario.
func ListScenarios(out io.Writer) error {
	scenarios, err := scenario.Builtin()
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, s := range scenarios {
		about := s.About
		if len(s.Include) > 0 {
			about += ": " + strings.Join(s.Include, ", ")
		}
		if _, err := fmt.Fprintf(table, "%s\t%s\n", s.Name, about); err != nil {
			return err
		}
	}
	return table.Flush()
}
