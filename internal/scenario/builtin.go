package scenario

import (
	"embed"
	"fmt"
	"io/fs"

	"github.com/brisk-rtc/brisk/harness/link"
)

//go:embed builtin/*.yaml
var builtinFiles embed.FS

// Builtin returns the scenarios that the programs know by name.
func Builtin() (Catalogue, error) {
	dir, err := fs.Sub(builtinFiles, "builtin")
	if err != nil {
		return nil, err
	}
	return readCatalogue(dir)
}

// Link returns the link that a name stands for, and a line that describes it. The name is a scenario, a YAML
// file of scenarios, or a capacity as [link.ParseCapacity] reads it. Of several links, it returns the first.
func Link(name string) (config link.Config, about string, err error) {
	catalogue, err := Builtin()
	if err != nil {
		return config, "", err
	}
	var settings Settings
	selected, notScenario := catalogue.Select([]string{name})
	if notScenario != nil {
		if _, err := link.ParseCapacity(name); err != nil {
			return config, "", fmt.Errorf("%w; nor is it a trace: %w", notScenario, err)
		}
		settings.Trace = List{name}
	}
	experiments, err := Resolve(selected, settings)
	if err != nil {
		return config, "", err
	}
	first := experiments[0]
	first.Link.Seed = first.Seed
	return first.Link, fmt.Sprintf("%s (%s)", first.Trace, first.Impairments), nil
}
