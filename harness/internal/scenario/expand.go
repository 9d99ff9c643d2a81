package scenario

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// expansion replaces sets of scenarios with their members.
type expansion struct {
	byName map[string]Scenario
	seen   map[string]bool
}

// newExpansion lets the first scenario of a name hide any later one.
func newExpansion(c Catalogue) expansion {
	e := expansion{map[string]Scenario{}, map[string]bool{}}
	for _, scenario := range slices.Backward(c) {
		e.byName[strings.ToLower(scenario.Name)] = scenario
	}
	return e
}

// expand visits each scenario once. Otherwise sets that name each other twice would double the work at each level.
// The prefix names the enclosing sets that have settings.
func (e expansion) expand(names, within List, prefix string) ([]Scenario, error) {
	var scenarios []Scenario
	for _, name := range names {
		scenario, found := e.byName[strings.ToLower(name)]
		switch {
		case !found:
			return nil, fmt.Errorf("there is no scenario %q: harness scenarios lists them", name)
		case slices.Contains(within, scenario.Name):
			return nil, fmt.Errorf("scenario %q includes itself", scenario.Name)
		case e.seen[prefix+scenario.Name]:
			continue
		case len(within) >= maxIncludeDepth:
			return nil, fmt.Errorf("scenario %q is included through over %d sets, which is the limit", name,
				maxIncludeDepth)
		case len(e.seen) >= maxScenarios:
			return nil, fmt.Errorf("the sets expand to over %d scenarios, which is the limit", maxScenarios)
		}
		e.seen[prefix+scenario.Name] = true
		if len(scenario.Include) == 0 {
			scenario.Name = prefix + scenario.Name
			scenarios = append(scenarios, scenario)
			continue
		}
		inner, overrides := prefix, []Settings(nil)
		if !reflect.ValueOf(scenario.Settings).IsZero() {
			inner, overrides = prefix+scenario.Name+"/", []Settings{scenario.Settings}
		}
		members, err := e.expand(scenario.Include, append(within, scenario.Name), inner)
		if err != nil {
			return nil, err
		}
		for _, member := range members {
			member.overrides = append(member.overrides, overrides...)
			scenarios = append(scenarios, member)
		}
	}
	return scenarios, nil
}
