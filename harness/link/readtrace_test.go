package link

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// utf16 encodes ASCII by a pattern in which c stands for the character.
func utf16(pattern, text string) (out string) {
	for _, r := range text {
		out += strings.Replace(pattern, "c", string(r), 1)
	}
	return out
}

func saved(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestReadsTracesAsPeopleSaveThem(t *testing.T) {
	for name, content := range map[string]string{
		"clean":              "0\n5\n5\n1200\n",
		"CRLF":               "0\r\n5\r\n5\r\n1200\r\n",
		"CR":                 "0\r5\r5\r1200\r",
		"no last newline":    "0\n5\n5\n1200",
		"byte-order mark":    "\ufeff0\n5\n5\n1200\n",
		"UTF-16LE":           "\xff\xfe" + utf16("c\x00", "0\r\n5\r\n5\r\n1200\r\n"),
		"UTF-16BE":           "\xfe\xff" + utf16("\x00c", "0\n5\n5\n1200\n"),
		"blanks, comments":   "# a drive\n\n 0\t\n5 # tunnel\n\n5\n1200\n\n",
		"title":              "4G downlink, 2016\ntime (ms)\n0\n5\n5\n1200\n",
		"exponents":          "0.0e+00\n5.000000000000000000e+00\n5E0\n1.2E+03\n",
		"title with a year":  "2016 drive\n0\n5\n5\n1200\n",
		"title with a rate":  "Throughput trace, times in ms\n0\n5\n5\n1200\n",
		"title with a speed": "12 Mbps link, time in ms\n0\n5\n5\n1200\n",
		"title of two words": "downlink ms\n0\n5\n5\n1200\n",
		"title in Latin-1":   "D\xe9bit\n0\n5\n5\n1200\n",
		"spreadsheet export": "\"ms\",\n\"0\",\n5.0,\n5.00\n1200,\n,\n\x1a",
	} {
		capacity, err := ReadTrace(saved(t, "drive.down", content))
		require.NoError(t, err, name)
		require.Equal(t, trace{0, 5, 5, 1200}, capacity.shape, name)
	}
	capacity, err := ReadTrace(saved(t, "one", "1"))
	require.NoError(t, err)
	require.Equal(t, 12*mbps, capacity.shape.mean())
}

func TestBadTraceNamesFileAndLine(t *testing.T) {
	for content, want := range map[string]string{
		"":                              "t: found no row of numbers",
		"title\n# nothing\n":            "t:2: found no row of numbers",
		"5\r\n\r\n4\r\n":                "t:3: time 4 is before that of the row above",
		"0\n0\n":                        "t: the trace lasts no time",
		"-1\n5\n":                       `t:1: "-1" is not a time`,
		"12ms\n15\n":                    `t:1: "12ms" is not a time`,
		"n/a\n5\n":                      `t:1: "n/a" is not a time`,
		"ms\nNULL\n5\n":                 `t:2: "NULL" is not a time`,
		"1O\n15\n":                      `t:1: "1O" is not a time`,
		"#N/A\n5\n":                     `t:1: "#N/A" is not a time`,
		"1\n#REF!\n5\n":                 `t:2: "#REF!" is not a time`,
		"1e-3\n2000\n":                  `t:1: "1e-3" is not a time`,
		"1\n2.5\n":                      `t:2: "2.5" is not a time`,
		"1\n1,000\n":                    `t:2: "1,000" is not a time`,
		"1\n2 1500\n":                   "t:2: the row has 2 cells where 1",
		"1\nend\n":                      `t:2: "end" is not a time`,
		"1700000000000\n":               "t: the trace lasts no time",
		"1\n1700000000000\n":            "t:2: time 1700000000000 ms is over 24 hours",
		"1\n" + strings.Repeat("9", 30): "is over 24 hours",
		strings.Repeat("x", 70_000):     "line 1 is over the limit of 64 KiB",
		utf16("c\x00", "0\n5\n"):        "it is not text",
		"PK\x03\x04\x14\x00":            "unpack an archive",
		"[\n1\n2\n]\n":                  `t:4: "]" is not a time`,
		"1\n\"2 3\n":                    `t:2: "2 3" is not a time`,
	} {
		_, err := TraceUnits{}.parseTrace("t", strings.NewReader(content))
		assert.ErrorContains(t, err, want, content)
	}
	falling := saved(t, "drive.down", "5\n4\n")
	_, err := ReadTrace(falling)
	require.ErrorContains(t, err, falling+":2: ")
	dir := t.TempDir()
	_, err = ReadTrace(dir)
	require.ErrorContains(t, err, "is a directory")
	_, err = ReadTrace(filepath.Join(dir, "absent"))
	require.ErrorIs(t, err, os.ErrNotExist)
}

// BenchmarkGrowth reads ten minutes at 12 Mbps and sends a packet for each line, and then does ten times that.
func BenchmarkGrowth(b *testing.B) {
	for _, scale := range []int{1, 10} {
		b.Run(fmt.Sprintf("trace/%dx", scale), func(b *testing.B) {
			var text []byte
			lines := 600_000 * scale
			for line := range lines {
				text = fmt.Appendln(text, line+1)
			}
			path := filepath.Join(b.TempDir(), "trace")
			require.NoError(b, os.WriteFile(path, text, 0o600))
			b.ReportAllocs()
			for b.Loop() {
				capacity, err := ReadTrace(path)
				require.NoError(b, err)
				l, err := New(Config{Capacity: capacity})
				require.NoError(b, err)
				delivered := 0
				for at := range time.Duration(lines) {
					l.Send(at*ms, Packet{Extra: 1000})
					if _, ok := l.Receive((at + 1) * ms); ok {
						delivered++
					}
				}
				require.Equal(b, lines, delivered)
			}
		})
	}
}

// A trace is refused in one line, or it makes a link that runs and reads the same when it is saved again.
func FuzzTrace(f *testing.F) {
	for _, seed := range []string{"1", "title\r\n0\r\n5.0\r\n", "\xff\xfe1\x00\n\x00", "86400000\n",
		"\ufeff\"ms\",\r0 # a\r1.2e+01;\r\x1a", "n/a\n#REF!\n", "time;kbps\n0;1,5\n2;300\n", "0.2 10.3\n0.4 135\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		read, err := TraceUnits{}.parseTrace("t", strings.NewReader(content))
		piecemeal, piecemealErr := TraceUnits{}.parseTrace("t", iotest.OneByteReader(strings.NewReader(content)))
		require.Equal(t, err, piecemealErr, "how the bytes are split must not matter")
		if err != nil {
			require.Regexp(t, `^(t(:\d+)?|cannot read the trace t): [^\n]{1,500}$`, err.Error())
			return
		}
		require.Equal(t, read, piecemeal)
		times, isMahimahi := read.shape.(trace)
		if !isMahimahi {
			fate := open(t, Config{Capacity: read}).Send(sec, sized(1500))
			require.GreaterOrEqual(t, fate.Arrival, sec)
			return
		}
		require.True(t, slices.IsSorted(times))
		again, err := TraceUnits{time: milliseconds.from(fromUser)}.parseTrace("t",
			strings.NewReader(strings.ReplaceAll(strings.Trim(fmt.Sprint([]int32(times)), "[]"), " ", "\n")))
		require.NoError(t, err)
		require.Equal(t, read.shape, again.shape)

		l := open(t, Config{Capacity: traceOf(times...)})
		var last Fate
		for range len(times) + 1 {
			last = l.Send(sec, sized(1500))
		}
		period := time.Duration(times[len(times)-1]) * ms
		require.Greater(t, last.Arrival, sec+period, "a period carries no more packets than the trace has lines")
		require.LessOrEqual(t, last.Arrival, sec+2*period)
	})
}

func TestATraceOfTooManyRowsIsRefusedAtTheLimit(t *testing.T) {
	rows, err := openTable(strings.NewReader(strings.Repeat("1\n", 20)))
	require.NoError(t, err)
	require.NoError(t, rows.findRows())
	require.ErrorContains(t, rows.eachRow(1, 10, func([]string) error { return nil }), "over the limit of 10 rows")
	require.Equal(t, 11, rows.line)
}
