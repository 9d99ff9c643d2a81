package scenario

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"

	"github.com/brisk-rtc/brisk/harness/link"
)

type trace struct {
	name     string
	capacity link.Capacity
}

// companion matches what lies beside traces in a directory without being one.
var companion = regexp.MustCompile(
	`(?i)^(\.|readme|licen[cs]e|copying|notice|makefile)|^(thumbs\.db|desktop\.ini)$|(\.md|~)$`)

// traceCache has the capacities that have been read, so that the cases on one trace share its memory.
type traceCache map[traceKey]link.Capacity

type traceKey struct {
	source string
	units  link.TraceUnits
}

// read reads each capacity, and each file of a directory.
func (c traceCache) read(texts List, unit string) ([]trace, error) {
	units, err := link.ParseTraceUnits(unit)
	if err != nil {
		return nil, fmt.Errorf("--trace-unit: %w", err)
	}
	if len(texts) == 0 {
		return nil, errors.New("no link to run on: give --trace (a file, a directory, or a rate like 5M) or --scenario")
	}
	var sources []string
	for _, text := range texts {
		found, err := listSources(text)
		if err != nil {
			return nil, fmt.Errorf("--trace: %w", err)
		}
		sources = append(sources, found...)
	}
	traces := make([]trace, len(sources))
	uses := map[string]int{}
	for i, source := range sources {
		key := traceKey{source, units}
		capacity, known := c[key]
		if !known {
			if capacity, err = units.ParseCapacity(source); err != nil {
				return nil, fmt.Errorf("--trace: %w", err)
			}
			c[key] = capacity
		}
		traces[i] = trace{capacity.String(), capacity}
		uses[traces[i].name]++
	}
	// Files of one name in two directories go by their paths.
	for i := range traces {
		if uses[traces[i].name] > 1 {
			traces[i].name = sources[i]
		}
	}
	return traces, nil
}

func listSources(text string) ([]string, error) {
	if !isDir(text) {
		return []string{text}, nil
	}
	entries, err := os.ReadDir(text)
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, entry := range entries {
		if path := filepath.Join(text, entry.Name()); !isDir(path) && !companion.MatchString(entry.Name()) {
			paths = append(paths, path)
		}
	}
	if len(paths) == 0 {
		return nil, fmt.Errorf("directory %s has no trace files", text)
	}
	return paths, nil
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
