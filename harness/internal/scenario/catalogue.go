package scenario

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Scenario is a named experiment, or a named set of them.
type Scenario struct {
	Name  string `yaml:"name"`
	About string `yaml:"about"`
	// Include makes it a set of other scenarios. Its own settings then override theirs,
	// and they are named SET/MEMBER, since they are no longer what their own names stand for.
	Include List `yaml:"include"`
	// TakesTraces lets the user's traces replace its own, which are then only a fallback.
	TakesTraces bool `yaml:"takes-traces"`
	Settings    `yaml:",inline"`
	// Cases are variations, each a row of the scenario's table.
	Cases []Case `yaml:"cases"`

	// overrides are the settings of the sets through which it was selected, innermost first.
	overrides []Settings
}

// Case is a variation of a scenario.
type Case struct {
	Name     string `yaml:"name"`
	Settings `yaml:",inline"`
}

// Catalogue is the scenarios that can be named, in the order of their files.
type Catalogue []Scenario

// readCatalogue reads every YAML file of a directory.
func readCatalogue(dir fs.FS) (Catalogue, error) {
	names, err := fs.Glob(dir, "*.yaml")
	if err != nil {
		return nil, err
	}
	var catalogue Catalogue
	for _, name := range names {
		data, err := fs.ReadFile(dir, name)
		if err != nil {
			return nil, err
		}
		scenarios, err := parse(name, data)
		if err != nil {
			return nil, err
		}
		catalogue = append(catalogue, scenarios...)
	}
	return catalogue, catalogue.check()
}

var (
	unknownField = regexp.MustCompile(`field (.+) not found in type \S+`)
	wrongShape   = regexp.MustCompile(`(?s)^(line \d+: )cannot unmarshal .* into (\S+)$`)
)

// shapes says what to write where YAML could not fill a Go type.
var shapes = map[string]string{
	"scenario.Catalogue": `a file is a list of scenarios, each starting with "- name:"`,
	"scenario.Scenario":  `a scenario starts with "- name:"`,
	"[]scenario.Case":    "cases are a list, like [{name: rain, loss: 3%}]",
	"scenario.Case":      "write each case like {name: rain, loss: 3%}",
	"[]string":           "write one value here, or a list like [a, b]",
	"string":             "write one value here: to try several, use cases",
	"bool":               "write true or false here",
}

// decodeText returns a file in UTF-8. Text that is pasted from a web page has no-break spaces, which YAML takes for
// letters.
func decodeText(data []byte) ([]byte, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) {
			return nil, fmt.Errorf("line %d is not UTF-8: save the file as UTF-8", i+1)
		}
	}
	return bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" ")), err
}

func parse(path string, data []byte) (Catalogue, error) {
	text, err := decodeText(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	// The strict decoder must be told each document's shape, so a second one looks ahead.
	decoder, ahead := yaml.NewDecoder(bytes.NewReader(text)), yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	var scenarios Catalogue
	for {
		document, err := decodeDocument(decoder, ahead)
		if errors.Is(err, io.EOF) {
			break
		}
		if typeErr := (*yaml.TypeError)(nil); errors.As(err, &typeErr) {
			cause := unknownField.ReplaceAllString(typeErr.Errors[0], "$1 is not a setting")
			if parts := wrongShape.FindStringSubmatch(cause); parts != nil && shapes[parts[2]] != "" {
				cause = parts[1] + shapes[parts[2]]
			}
			err = errors.New(cause)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		scenarios = append(scenarios, document...)
	}
	if len(scenarios) == 0 {
		return nil, fmt.Errorf("%s has no scenarios", path)
	}
	if len(scenarios) > maxScenarios {
		return nil, fmt.Errorf("%s has %d scenarios, over the limit of %d", path, len(scenarios), maxScenarios)
	}
	for i := range scenarios {
		scenarios[i].splitLists()
		for c := range scenarios[i].Cases {
			scenarios[i].Cases[c].splitLists()
		}
	}
	if err := scenarios.check(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return scenarios, nil
}

// decodeDocument reads a list of scenarios, or one scenario without a list.
func decodeDocument(decoder, ahead *yaml.Decoder) (document Catalogue, err error) {
	var node yaml.Node
	parsed := ahead.Decode(&node) == nil
	if err := checkLengths(&node); err != nil {
		return nil, err
	}
	if parsed && len(node.Content) == 1 && node.Content[0].Kind == yaml.MappingNode {
		document = Catalogue{{}}
		return document, decoder.Decode(&document[0])
	}
	err = decoder.Decode(&document)
	return document, err
}

// isFile reports whether a name stands for a file of the user's: it has YAML's ending, or only a file has it.
func (c Catalogue) isFile(name string) bool {
	if ext := strings.ToLower(filepath.Ext(name)); ext == ".yaml" || ext == ".yml" {
		return true
	}
	_, named := c.find(name)
	info, err := os.Stat(name)
	return !named && err == nil && !info.IsDir()
}

func (c Catalogue) check() error {
	names := map[string]bool{}
	for i, scenario := range c {
		if scenario.Name == "" {
			return fmt.Errorf("scenario %d has no name", i+1)
		}
		if len(scenario.Include) > 0 && (len(scenario.Cases) > 0 || scenario.TakesTraces) {
			return fmt.Errorf("scenario %q includes others, so it cannot have cases or takes-traces", scenario.Name)
		}
		if names[strings.ToLower(scenario.Name)] {
			return fmt.Errorf("two scenarios are named %q", scenario.Name)
		}
		names[strings.ToLower(scenario.Name)] = true
	}
	return nil
}

func (c Catalogue) find(name string) (Scenario, bool) {
	at := slices.IndexFunc(c, func(s Scenario) bool { return strings.EqualFold(s.Name, name) })
	if at < 0 {
		return Scenario{}, false
	}
	return c[at], true
}

// Select returns the scenarios that the names stand for, each once, with sets expanded.
// A file stands for all that is in it.
func (c Catalogue) Select(names []string) ([]Scenario, error) {
	var selected Catalogue
	places := map[string]int{}
	for _, name := range names {
		name = strings.TrimSpace(name)
		known, wanted := c, List{name}
		if c.isFile(name) {
			data, err := readFile(name)
			if err != nil {
				return nil, err
			}
			own, err := parse(name, data)
			if err != nil {
				return nil, err
			}
			known, wanted = append(own, c...), nil
			for _, scenario := range own {
				wanted = append(wanted, scenario.Name)
			}
		}
		scenarios, err := newExpansion(known).expand(wanted, nil, "")
		if err != nil {
			return nil, err
		}
		for _, scenario := range scenarios {
			if at, twice := places[strings.ToLower(scenario.Name)]; !twice {
				places[strings.ToLower(scenario.Name)] = len(selected)
				selected = append(selected, scenario)
			} else if !reflect.DeepEqual(selected[at], scenario) {
				return nil, fmt.Errorf("two different scenarios are named %q: rename one", scenario.Name)
			}
		}
	}
	return selected, nil
}
