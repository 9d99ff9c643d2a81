package link

import (
	"bufio"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// maxTraceBytes bounds the text of a trace, which gzip could make a thousand times the size of its file.
	maxTraceBytes = 512 << 20
	// maxTitleLines is how much text may stand above the data. Comments do not count.
	maxTitleLines = 20
)

// readText returns a file, which may be gzipped, in UTF-8 and with "\n" at the end of each line.
func readText(file io.Reader) (string, error) {
	buffered := bufio.NewReader(file)
	file = buffered
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		var err error
		if file, err = gzip.NewReader(buffered); err != nil {
			return "", fmt.Errorf("the gzip header is damaged: %w", err)
		}
	}
	var text strings.Builder
	_, err := io.Copy(&text, io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)),
		maxTraceBytes+1))
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return "", errors.New("the compressed file is cut short")
	case text.Len() > maxTraceBytes:
		return "", fmt.Errorf("it is over the limit of %d MiB of text", maxTraceBytes>>20)
	case strings.Contains(text.String(), "\x00"):
		return "", errors.New("it is not text: unpack an archive, and save a spreadsheet or UTF-16 as CSV in UTF-8")
	}
	// A NewReplacer of all four would take longer than the parsing.
	clean := text.String()
	for _, pair := range [][2]string{{"\r\n", "\n"}, {"\r", "\n"}, {"\x1a", ""}, {"\u00a0", " "}} {
		clean = strings.ReplaceAll(clean, pair[0], pair[1])
	}
	return clean, err
}

// table is a trace file, cut in two at its first row of numbers.
type table struct {
	// above has the titles, the comments and the header, and first the cells of the first row.
	above, first []string
	separator    rune
	// rows is the text from the first row on, which has skipped lines before it.
	rows    string
	skipped int
	// line is the number of the line that is being read, or zero if none is.
	line int
}

var (
	// lostValue stands where a number was lost, and must not pass for a title or a comment.
	lostValue = regexp.MustCompile(
		`^((?i:<?n/?a>?|n\.a\.?|nan|[-+]?inf(inity)?|null|nil|none|undefined|missing|error)` +
			`|[\d.]+ ?[mnuµ]?s|\d+\pL\d*|[lOI]\d+)$|^#(N/A|(VALUE|REF|NUM|NULL|DIV/0)!|NAME\?)`)
	comment = regexp.MustCompile(`(?m)(^|[ \t])#.*`)
	// decimalCommas is a row like "0,2 10,35", in which the commas do not separate.
	decimalCommas = regexp.MustCompile(`^(\d+([.,]\d+)?([eE][-+]?\d+)?( +|$)){2,}$`)
	// dateThenClock is a date and a time of day, which the space between them does not make two cells.
	dateThenClock = regexp.MustCompile(`(\d{4}[-/]\d\d[-/]\d\d) (\d\d:)`)
	alphanumeric  = regexp.MustCompile(`[\pL\d]`)
)

// findRows passes over the text above the data.
func (t *table) findRows(text string) error {
	titles := 0
	for line := range strings.Lines(text) {
		t.line++
		row := strings.TrimSpace(withoutComments(line))
		t.separator = separatorOf(row)
		if t.separator == '\t' && !strings.Contains(strings.Join(t.above[max(len(t.above)-1, 0):], ""), "\t") {
			t.separator = ' ' // Without a header to match, tabs may be there for alignment.
		}
		t.first = t.split(withoutComments(line))
		if t.isRow(t.first) {
			t.rows, t.skipped = text, t.line-1
			return nil
		}
		text = text[len(line):]
		if alphanumeric.MatchString(line) {
			t.above = append(t.above[max(len(t.above)-2*maxTitleLines, 0):], strings.Trim(line, " \n"))
		}
		if alphanumeric.MatchString(row) {
			titles++
		}
		if titles > maxTitleLines {
			break
		}
	}
	return errors.New("found no row of numbers: a trace has a time in milliseconds on each line, " +
		"or columns of time and rate, in which a date has its year first")
}

// isRow tells a row of data, which may have cells of text too, from a title that has a number in it.
func (t *table) isRow(cells []string) bool {
	values, words := 0, 0
	for _, cell := range cells {
		if isValue(cell) || lostValue.MatchString(cell) {
			values++
		} else if cell != "" {
			words++
		}
	}
	return values > words || values >= 2 && t.separator != ' '
}

func withoutComments(text string) string {
	if !strings.Contains(text, "#") {
		return text
	}
	return comment.ReplaceAllStringFunc(text, func(found string) string {
		if lostValue.MatchString(strings.TrimSpace(found)) {
			return found
		}
		return ""
	})
}

// separatorOf returns what stands between the cells of a row. A space stands for any run of spaces and tabs.
func separatorOf(row string) rune {
	if at := strings.IndexAny(row, ";|\t"); at >= 0 {
		return rune(row[at])
	}
	if strings.Contains(row, ",") && !decimalCommas.MatchString(row) {
		return ','
	}
	return ' '
}

func (t *table) reader(text string) *csv.Reader {
	if t.separator == ' ' {
		text = strings.ReplaceAll(text, "\t", " ")
		if strings.Contains(text, ":") {
			text = dateThenClock.ReplaceAllString(text, "${1}T$2")
		}
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.TrimLeadingSpace = t.separator, t.separator != '\t'
	reader.FieldsPerRecord, reader.ReuseRecord = -1, true
	return reader
}

// split returns the cells of one line.
func (t *table) split(line string) []string {
	reader := t.reader(strings.TrimRight(line, "\n"))
	reader.LazyQuotes = true
	cells, _ := reader.Read() // With lazy quotes, only an empty line fails.
	return trimCells(cells)
}

// trimCells drops the spaces around each cell, and the empty cells at the end of the row.
func trimCells(cells []string) []string {
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// eachRow gives take the rows that are not empty. None may have more cells than there are columns.
func (t *table) eachRow(columns, maxRows int, take func(cells []string) error) error {
	if strings.Count(t.rows, "\n") > maxRows {
		t.line = t.skipped + maxRows + 1
		return fmt.Errorf("the trace is over the limit of %d rows", maxRows)
	}
	reader := t.reader(withoutComments(t.rows))
	for {
		cells, err := reader.Read()
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			t.line = t.skipped + bad.StartLine
			return bad.Err
		} else if err != nil {
			t.line = 0
			return nil // A string has no other error than its end.
		}
		line, _ := reader.FieldPos(0)
		t.line, cells = t.skipped+line, trimCells(cells)
		switch {
		case len(cells) == 0:
		// Between spaces, a lost cell would move the later ones into its column.
		case len(cells) > columns, len(cells) < columns && t.separator == ' ':
			err = fmt.Errorf("the row has %d cells where %d are expected: look for a lost value, "+
				"or a separator inside a number", len(cells), columns)
		default:
			err = take(cells)
		}
		if err != nil {
			return err
		}
	}
}

// header returns the names of the columns, from the last line above the rows that has enough of them. It may be nil.
func (t *table) header() ([]string, error) {
	for i, line := range slices.Backward(t.above) {
		text := strings.TrimLeft(line, "#% ")
		if t.separator == ' ' {
			text = strings.NewReplacer(" (", "(", " [", "[", " in ", "_").Replace(text)
		}
		names, last := t.split(text), i == len(t.above)-1 && line[0] != '#'
		switch {
		case len(names) < max(len(t.first), 2), len(names) > len(t.first) && t.separator == ' ':
		case last && (isValue(names[0]) || t.separator != ' ' && slices.ContainsFunc(names, isValue)):
			return nil, fmt.Errorf("%.40q is neither a header nor a row of numbers: correct it, or put # first", line)
		case last, slices.ContainsFunc(names, namesRate):
			return names, nil
		}
	}
	return nil, nil
}

func cellAt(cells []string, column int) string {
	if column < len(cells) {
		return cells[column]
	}
	return ""
}

var dateLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "2006/01/02T15:04:05", "2006.01.02_15.04.05",
	"15:04:05",
}

// parseDate reads a date with the year first, or a time of day. Any of them may have a fraction of a second.
func parseDate(cell string) (time.Time, bool) {
	for _, layout := range dateLayouts {
		if at, err := time.Parse(layout, strings.Replace(cell, " ", "T", 1)); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}

// parseNumber takes a decimal point or a decimal comma.
func parseNumber(cell string) (float64, bool) {
	value, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return value, err == nil && !math.IsNaN(value) && !math.IsInf(value, 0)
}

func isValue(cell string) bool {
	_, isNumber := parseNumber(cell)
	_, isDate := parseDate(cell)
	return isNumber || isDate
}
