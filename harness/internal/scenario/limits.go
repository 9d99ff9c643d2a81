package scenario

import (
	"fmt"
	"io"
	"os"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Limits on a scenario file. All are well above real use.
const (
	maxFileSize     = 8 << 20
	maxValueLength  = 256 << 10
	maxScenarios    = 50_000
	maxIncludeDepth = 100
	// maxKeys is twice the number of settings. The YAML decoder compares each key of a mapping with every other.
	maxKeys = 100
	// maxRuns bounds the product of scenarios, cases, traces, senders and repeats, which a small file can make huge.
	maxRuns = 100_000
	// maxExpandedSize bounds the settings of all cases together, since each case has a copy of its scenario's.
	maxExpandedSize = 32 << 20
)

// workload is what the scenarios of one command have expanded to so far.
type workload struct{ runs, size int }

// add counts a case and its runs.
func (w *workload) add(settings Settings, runs int) error {
	w.runs += runs
	for _, value := range reflect.ValueOf(settings).Fields() {
		if list, isList := value.Interface().(List); isList {
			w.size += len(strings.Join(list, ","))
		} else {
			w.size += value.Len()
		}
	}
	switch {
	case w.runs > maxRuns:
		return fmt.Errorf("the links, senders and repeats make over %d runs, which is the limit", maxRuns)
	case w.size > maxExpandedSize:
		return fmt.Errorf("the settings of all cases together are over the limit of %d MiB", maxExpandedSize>>20)
	}
	return nil
}

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // It was only read.
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("%s is over the limit of %d MiB for a scenario file", path, maxFileSize>>20)
	}
	return data, err
}

func checkLengths(node *yaml.Node) error {
	if len(node.Value) > maxValueLength {
		return fmt.Errorf("line %d: a value is over the limit of %d KiB", node.Line, maxValueLength>>10)
	}
	if node.Kind == yaml.MappingNode && len(node.Content) > 2*maxKeys {
		return fmt.Errorf("line %d: a scenario or case is over the limit of %d keys", node.Line, maxKeys)
	}
	for _, child := range node.Content {
		if err := checkLengths(child); err != nil {
			return err
		}
	}
	return nil
}
