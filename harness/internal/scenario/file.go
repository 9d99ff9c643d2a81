package scenario

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/brisk-rtc/brisk/internal/app/textfile"
)

// Limits on a scenario file. All are well above real use.
const (
	maxFileSize    = 8 << 20
	maxValueLength = 256 << 10
	// maxKeys is twice the number of settings. The YAML decoder compares each key of a mapping with every other.
	maxKeys = 100
)

// Scenario is a named experiment, or a named set of them.
type Scenario struct {
	Name, About string
	// Include makes it a set of other scenarios. Its own settings then override theirs,
	// and they are named SET/MEMBER, since they are no longer what their own names stand for.
	Include List
	// TakesTraces lets the user's traces replace its own, which are then only a fallback.
	TakesTraces bool     `yaml:"takes-traces"`
	Settings    Settings `yaml:",inline"`
	// Cases are variations, each a row of the scenario's table.
	Cases []Case

	// overrides are the settings of the sets through which it was selected, innermost first.
	overrides []Settings
}

// Case is a variation of a scenario.
type Case struct {
	Name     string
	Settings Settings `yaml:",inline"`
}

// List is the values of a setting.
type List []string

// UnmarshalYAML lets a list of one be written without its brackets.
func (l *List) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*l = List{node.Value}
		return nil
	}
	if err := node.Decode((*[]string)(l)); err != nil || len(*l) == len(node.Content) {
		return err
	}
	return fmt.Errorf("line %d: an item of the list is blank: give it a value, or leave it out", node.Line)
}

//go:embed builtin/*.yaml
var builtinFiles embed.FS

// Builtin returns the scenarios that are known by name. They are shared, and must not be changed.
var Builtin = sync.OnceValue(func() (all []Scenario) {
	paths, _ := fs.Glob(builtinFiles, "builtin/*.yaml")
	for _, path := range paths {
		text, _ := builtinFiles.ReadFile(path)
		scenarios, err := parse(text)
		if err != nil {
			panic(path + ": " + err.Error()) // The files are part of the program.
		}
		all = append(all, scenarios...)
	}
	return all
})

func readFile(path string) ([]Scenario, error) {
	if info, err := os.Stat(path); err == nil && info.Size() > maxFileSize {
		return nil, fmt.Errorf("%s is over the limit of %d MiB for a scenario file", path, maxFileSize>>20)
	}
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	scenarios, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return scenarios, nil
}

// parse reads each document of a file, which is a list of scenarios or a single one.
func parse(text []byte) (scenarios []Scenario, err error) {
	if !utf8.Valid(text) {
		return nil, errors.New("it is not UTF-8: save the file as UTF-8")
	}
	// Text that is pasted from a web page has no-break spaces, which YAML takes for letters.
	decoder := yaml.NewDecoder(strings.NewReader(strings.ReplaceAll(string(text), "\u00a0", " ")))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return scenarios, check(scenarios)
		} else if err = cmp.Or(err, checkLengths(&document)); err != nil {
			return nil, err
		}
		root := document.Content[0]
		if root.Kind == yaml.MappingNode {
			root = &yaml.Node{Kind: yaml.SequenceNode, Content: document.Content}
		}
		var more []Scenario
		if err := root.Decode(&more); err != nil {
			return nil, explain(err)
		}
		scenarios = append(scenarios, more...)
	}
}

func checkLengths(node *yaml.Node) (err error) {
	if len(node.Value) > maxValueLength {
		return fmt.Errorf("line %d: a value is over the limit of %d KiB", node.Line, maxValueLength>>10)
	}
	if node.Kind == yaml.MappingNode && len(node.Content) > 2*maxKeys {
		return fmt.Errorf("line %d: a scenario or case is over the limit of %d keys", node.Line, maxKeys)
	}
	for _, child := range node.Content {
		err = cmp.Or(err, checkLengths(child))
	}
	return err
}

var wrongShape = regexp.MustCompile(`(line \d+: )cannot unmarshal .* into (\S+)`)

// shapes says what to write where YAML could not fill a Go type.
var shapes = map[string]string{
	"[]scenario.Scenario": `a file is a list of scenarios, each starting with "- name:"`,
	"scenario.Scenario":   `a scenario starts with "- name:"`,
	"[]scenario.Case":     "cases are a list, like [{name: rain, loss: 3%}]",
	"scenario.Case":       "write each case like {name: rain, loss: 3%}",
	"[]string":            "write one value here, or a list like [a, b]",
	"string":              "write one value here",
	"bool":                "write true or false here",
}

func explain(err error) error {
	if parts := wrongShape.FindStringSubmatch(err.Error()); parts != nil && shapes[parts[2]] != "" {
		return errors.New(parts[1] + shapes[parts[2]])
	}
	return err
}

func check(scenarios []Scenario) error {
	if len(scenarios) == 0 {
		return errors.New("it has no scenarios")
	}
	names := map[string]bool{}
	for i, s := range scenarios {
		err := s.Settings.readAsFlags()
		for _, c := range s.Cases {
			err = cmp.Or(err, c.Settings.readAsFlags())
		}
		switch {
		case s.Name == "":
			return fmt.Errorf("scenario %d has no name", i+1)
		case err != nil:
			return fmt.Errorf("scenario %s: %w", s.Name, err)
		case len(s.Include) > 0 && (len(s.Cases) > 0 || s.TakesTraces):
			return fmt.Errorf("scenario %q includes others, so it cannot have cases or takes-traces", s.Name)
		case names[strings.ToLower(s.Name)]:
			return fmt.Errorf("two scenarios are named %q", s.Name)
		}
		names[strings.ToLower(s.Name)] = true
	}
	return nil
}

// readAsFlags puts what YAML decoded through [Settings.Add]. An empty list stays one, and so clears the setting.
func (s Settings) readAsFlags() error {
	for _, key := range slices.Sorted(maps.Keys(s)) {
		texts := s[key]
		if group, setting := find(key); texts == nil || group == "" {
			return s.Add(key, "")
		} else if !setting.field.list && len(texts) != 1 {
			return fmt.Errorf("%s takes one value: to try several, use cases", key)
		}
		s[key] = List{}
		for _, text := range texts {
			if err := s.Add(key, text); err != nil {
				return err
			}
		}
	}
	return nil
}
