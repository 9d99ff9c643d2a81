package scenario

import (
	"slices"
	"strings"
)

// mergeSenders puts the unmarked senders of over, if any, in place of base, and adds those marked +.
func mergeSenders(base, over List) List {
	var replacing, added List
	for _, sender := range over {
		if spec, marked := strings.CutPrefix(strings.TrimSpace(sender), "+"); marked {
			added = append(added, spec)
		} else if spec != "" {
			replacing = append(replacing, spec)
		}
	}
	if replacing != nil {
		base = replacing
	}
	merged, present := slices.Clone(base), map[string]bool{}
	for _, sender := range base {
		present[sender] = true
	}
	for _, sender := range added {
		if !present[sender] {
			merged, present[sender] = append(merged, sender), true
		}
	}
	return merged
}

// SplitName splits NAME=SPEC. A spec without a name is its own: in brisk:cc=copa the colon comes first.
func SplitName(sender string) (name, spec string) {
	name, spec, found := strings.Cut(sender, "=")
	if !found || strings.Contains(name, ":") || strings.TrimSpace(name) == "" {
		spec = strings.TrimSpace(sender)
		return spec, spec
	}
	return strings.TrimSpace(name), strings.TrimSpace(spec)
}
