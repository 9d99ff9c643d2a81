package scenario

import (
	"embed"
	"fmt"
	"io/fs"
	"reflect"
	"regexp"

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
	name, settings, err := cutSettings(name)
	if err != nil {
		return config, "", err
	}
	selected, notScenario := catalogue.Select([]string{name})
	// A file is a trace, unless it reads as scenarios.
	if notScenario != nil {
		if _, err := (traceCache{}).read(List{name}, settings.TraceUnit); err != nil {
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

// settingStart finds where a KEY=VALUE begins, after a space or a comma.
var settingStart = regexp.MustCompile(`[\s,]+(?:--)?([a-z-]+)=`)

// cutSettings splits a text such as "5M loss=2% delay=50ms" into its link and its settings.
func cutSettings(text string) (name string, settings Settings, err error) {
	values := settingStart.Split(text, -1)
	for i, match := range settingStart.FindAllStringSubmatch(text, -1) {
		if !settings.setLink(match[1], values[i+1]) {
			return "", settings, fmt.Errorf("%s is not a setting of a link: harness run --help lists them", match[1])
		}
	}
	settings.splitLists()
	return values[0], settings, nil
}

// setLink sets a setting of the link, or the seed, by its key. It reports whether there is such a setting.
func (s *Settings) setLink(key, text string) bool {
	for field, value := range reflect.ValueOf(s).Elem().Fields() {
		if field.Tag.Get("yaml") != key || field.Tag.Get("group") != "Link" && key != "seed" {
			continue
		}
		if value.Kind() == reflect.String {
			value.SetString(text)
		} else {
			value.Set(reflect.Append(value, reflect.ValueOf(text)))
		}
		return true
	}
	return false
}
