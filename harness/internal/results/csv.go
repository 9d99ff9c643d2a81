package results

import (
	"bytes"
	"encoding/csv"
	"strconv"
	"strings"
)

// csvOf returns a row for each run, under the keys of results.json.
func csvOf(runs []Run) []byte {
	header := []string{
		"id", "scenario", "trace", "sender", "spec", "flow", "window", "repeat", "seed",
		"clock", "encoder", "receiver", "input", "link", "duration_s", "deadline_ms", "trace_digest", "input_digest",
		"warning",
	}
	for _, column := range Columns {
		header = append(header, string(column.Metric))
	}
	rows := [][]string{header}
	for _, r := range runs {
		row := []string{
			strconv.Itoa(r.ID), inert(r.Scenario), inert(r.Trace), inert(r.Sender), inert(r.Spec),
			strconv.Itoa(r.Flow), inert(r.Window), strconv.Itoa(r.Repeat), strconv.FormatUint(r.Seed, 10),
			inert(string(r.Clock)), inert(r.Encoder), inert(r.Receiver), inert(r.Input), inert(r.Link),
			shortest(r.DurationS), shortest(r.DeadlineMs), inert(r.TraceDigest), inert(r.InputDigest), inert(r.Warning),
		}
		for _, column := range Columns {
			text, _ := r.Metrics.storedText(column.Metric)
			row = append(row, text)
		}
		rows = append(rows, row)
	}
	var text bytes.Buffer
	_ = csv.NewWriter(&text).WriteAll(rows) // A bytes.Buffer never fails.
	return text.Bytes()
}

func shortest(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// inert keeps a spreadsheet from running text as a formula, by the apostrophe that marks a cell as text.
// Where the list separator is a semicolon, a cell can start after one too.
func inert(text string) string {
	parts := strings.Split(Printable(text), ";")
	for i, part := range parts {
		if trimmed := strings.TrimLeft(part, ` "`); trimmed != "" && strings.ContainsAny(trimmed[:1], "=+-@") {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}
