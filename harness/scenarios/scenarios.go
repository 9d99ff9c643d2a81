// Package scenarios gives programs the links of the harness's built-in scenarios.
package scenarios

import (
	"embed"
	"fmt"

	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/harness/link"
)

//go:embed *.yaml
var files embed.FS

// Link returns the link that a name stands for, and a line that describes it. The name is a scenario, a YAML
// file of scenarios, or a capacity as [link.ParseCapacity] reads it. Of several links, it returns the first.
func Link(name string) (config link.Config, about string, err error) {
	catalogue, err := scenario.ReadCatalogue(files)
	if err != nil {
		return config, "", err
	}
	var settings scenario.Settings
	selected, notScenario := catalogue.Select([]string{name})
	if notScenario != nil {
		if _, err := link.ParseCapacity(name); err != nil {
			return config, "", fmt.Errorf("%w; nor is it a trace: %w", notScenario, err)
		}
		settings.Trace = scenario.List{name}
	}
	experiments, err := scenario.Resolve(selected, settings)
	if err != nil {
		return config, "", err
	}
	first := experiments[0]
	first.Link.Seed = first.Seed
	return first.Link, fmt.Sprintf("%s (%s)", first.Trace, first.Impairments), nil
}
