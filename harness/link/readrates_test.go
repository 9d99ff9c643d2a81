package link

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
)

func gzipped(t *testing.T, text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(text))
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return packed.String()
}

func TestReadsRatesAsTheyArePublished(t *testing.T) {
	for name, c := range map[string]struct{ content, units string }{
		"no header":               {"0 2.5\n1 4\n2 1\n", ""},
		"tabs and CRLF":           {"0\t2.5\r\n1\t4\r\n2\t1\r\n", ""},
		"gzip":                    {gzipped(t, "0 2.5\n1 4\n2 1\n"), ""},
		"a later start":           {"100,2.5\n101,4\n102,1\n", ""},
		"Unix time in ms":         {"1700000000000,2.5\n1700000001000,4\n1700000002000,1\n", ""},
		"units in the header":     {"time_ms,rate_kbps\n0,2500\n1000,4000\n2000,1000\n", ""},
		"units from the flag":     {"0 2500\n1000 4000\n2000 1000\n", "ms,kbps"},
		"decimal commas":          {"Time (s);Throughput (Mbit/s)\n0;2,5\n1;4,0\n2;1,0\n", ""},
		"further columns":         {"rssi,time,throughput_mbps\n-70,0,2.5\n-71,1,4\n-75,2,1\n", ""},
		"blank columns":           {",time,,rate,\n,0,,2.5,\n,1,,4,\n,2,,1,\n", ""},
		"blanks and no header":    {"0,,2.5\n1,,4\n2,,1\n", "1=s,3=Mbps"},
		"a title and comments":    {"Drive 2\n\n# time in ms, kbps\n0 2500 # a\n# \"b\n1000 4000\n2000 1000\n", ""},
		"a row of units":          {"when,link\nms,kbps\n0,2500\n1000,4000\n2000,1000\n", ""},
		"a header between spaces": {"rate (kbps)  time (ms)\n2500 0\n4000 1000\n1000 2000\n", ""},
		"dates":                   {"2024-01-31 23:59:59 2.5\n2024-02-01 00:00:00 4\n2024-02-01 00:00:01 1\n", ""},
		"times of day":            {"time,speed,cell,rate\n9:05:09,80,a,2.5\n9:05:10,70,b,4\n9:05:11,75,c,1\n", ""},
		"quoted decimal commas":   {"\"0\",\"2,5\"\n\"1\",\"4\"\n\"2\",\"1\"\n", ""},
		"a neutral name":          {"time,value\n0,2.5\n1,4\n2,1\n", ""},
		"another language":        {"Zeit;Durchsatz\n0;2,5\n1;4\n2;1\n", ""},
		"the name of a link":      {"time,verizon\n0,2.5\n1,4\n2,1\n", "Mbps"},
		"a column from the flag":  {"time,up,down\n0,9,2.5\n1,9,4\n2,9,1\n", "down=Mbps"},
	} {
		units, err := ParseTraceUnits(c.units)
		require.NoError(t, err, name)
		capacity, err := units.ReadTrace(saved(t, "rates", c.content))
		require.NoError(t, err, name)
		for second, want := range []float64{2.5, 4, 1, 2.5} {
			from := sec * time.Duration(second)
			require.InDelta(t, want, capacity.Between(from, from+sec).Per(sec).Mbps(), 0.02, "%s, second %d", name,
				second)
		}
		require.Contains(t, capacity.Description(), "bps", name)
	}
}

func TestATraceWhoseRatesAreBlankOrMissingIsRefused(t *testing.T) {
	for content, want := range map[string]string{
		"time,rate\n0,\n1,\n":                                       "the row has one value",
		"time rate\n0 lost\n1 4\n2 1\n":                             "neither a header nor a row",
		"0 2500 kbps\n1 4 Mbps\n":                                   "has its unit beside it",
		"time,bytes\n0,2500\n1,4000\n":                              `if column "bytes" is the rate`,
		"0;1,000\n1;2,500\n":                                        "may mark decimals or thousands",
		"1,0,7\n2,1,3\n3,2,5\n4,3,1\n":                              "only rises, like a clock",
		"time\trate\n0\t\n1\t\n":                                    "the row has one value",
		"time,Download speed (Mbps),cell\n0\n1\n":                   "the row has one value",
		"time,rate,note\n0,,a\n1,,b\n":                              "found no row of numbers",
		"time,cell,rate\n0,a,\n1,b,4\n2,c,1\n":                      "neither a header nor a row",
		"time,rate\n,2\n,4\n":                                       `rates:2: "" is not a time`,
		"time,rate\n0,2\n1,\n2,3\n":                                 `rates:3: "" in "rate" is not a rate`,
		"0,,2.5\n1,,4\n":                                            `rates:1: "" in column 2 is not a rate`,
		"time rate\n0\n1\n2\n":                                      "the row has one value",
		"time (s) rate (Mbps)\n0 \n1 \n":                            "the row has one value",
		"# time,rate\n0,\n1,\n":                                     "the row has one value",
		"time_s\n0\n1\n2\n3\n":                                      "add the column of rates",
		"time_s\n0.1\n0.2\n0.3\n":                                   "add the column of rates",
		"inf 2.5\n1 4\n2 1\n":                                       `"inf" is not a time`,
		"about 0\t2.5\n1\t4\n2\t1\n":                                `"about" is not a time`,
		"1700000000\n1700000001\n":                                  "add the column of rates",
		"time,rate\n45366.41666,2\n45366.41736,4\n":                 "a spreadsheet's days",
		"time,rate\n10:00:00,about 2\n10:00:01,4\n10:00:02,1\n":     "neither a header nor a row",
		"time,rate\n31/01/2024 10:00:00,2\n31/01/2024 10:00:01,4\n": "a date has its year first",
		"time,temperature\n0,20\n1,21\n":                            `if column "temperature" is the rate`,
		"time,speed_kmh\n0,20\n1,21\n":                              "cannot tell which columns",
		"time,lat,lon\n0,20,3\n1,21,3\n":                            "cannot tell which columns",
		"time,cell,band\n0,20,3\n1,2,3\n":                           "cannot tell which columns",
	} {
		_, err := ReadTrace(saved(t, "rates", content))
		assert.ErrorContains(t, err, want, content)
	}
}

// Whatever the units, a trace is refused in one line, or gives a link that carries something.
func FuzzRateTrace(f *testing.F) {
	f.Add("time (s);Throughput (Mbit/s)\n0;2,5\n1;4,0\n", "")
	f.Add("rssi,time,up,down\n-70,2024-01-31 14:05:09,9,2.5\n-71,2024-01-31 14:05:10,9,4\n", "down=Mbps")
	f.Add("# time in ms\n0 2500 kbps\n1000 4 Mbps\n", "1=ms")
	f.Add("t\tbytes\ns\tbytes\n0\t1500\n0.5\t0\n1\t90000\n", "s,bytes")
	f.Fuzz(func(t *testing.T, content, unit string) {
		units, err := ParseTraceUnits(unit)
		if err != nil {
			return
		}
		read, err := units.parseTrace("t", strings.NewReader(content))
		if err != nil {
			require.Regexp(t, `^[^\n]{1,500}$`, err.Error())
			return
		}
		require.Positive(t, read.shape.mean())
		for i, fate := range sendEach(open(t, Config{Capacity: read}), ms, 3) {
			require.GreaterOrEqual(t, int(fate.Arrival), i*int(ms))
		}
	})
}

func TestATraceThatIsNotWhatItSeemsIsRefusedWithTheCause(t *testing.T) {
	var microseconds strings.Builder
	for packet := range 2000 {
		fmt.Fprintln(&microseconds, 2400*(packet+1))
	}
	for content, want := range map[string]string{
		microseconds.String():         "--trace-unit",
		`[{"time": 0, "mbps": 2}]`:    "found no row of numbers",
		gzipped(t, "0 1\n1 2\n")[:20]: "cut short",
		"0 2.5\n2 4\n1 1\n":           "rates:3: ",
		"0 2500000\n1 4000000\n":      "--trace-unit",
	} {
		_, err := ReadTrace(saved(t, "rates", content))
		require.ErrorContains(t, err, want)
	}
	units, err := ParseTraceUnits("us")
	require.NoError(t, err)
	capacity, err := units.ReadTrace(saved(t, "rates", microseconds.String()))
	require.NoError(t, err)
	require.InEpsilon(t, float64(5*congestion.Mbps), float64(capacity.shape.mean()), 0.01)
}
