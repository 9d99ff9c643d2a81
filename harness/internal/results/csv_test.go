package results

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
)

func csvRow(t *testing.T, r Run) map[string]string {
	rows, err := csv.NewReader(bytes.NewReader(csvOf([]Run{r}))).ReadAll()
	require.NoError(t, err)
	row := map[string]string{}
	for i, key := range rows[0] {
		row[key] = rows[1][i]
	}
	return row
}

func TestCSVHoldsWhatJSONDoes(t *testing.T) {
	r := run("a, \"b\"", "brisk", 1.25, 2)
	r.Flow, r.Window, r.Warning, r.Seed = 2, "1s:2s", "busy", 9
	r.TraceDigest, r.InputDigest = "abcdefab", "fedcbafe"
	data, err := json.Marshal(r)
	require.NoError(t, err)
	var object map[string]any
	require.NoError(t, json.Unmarshal(data, &object))
	row := csvRow(t, r)
	for key, value := range object {
		require.Equal(t, fmt.Sprint(value), row[key], key)
	}
	require.Empty(t, row["psnr_db"])
}

func TestNamesAreNotFormulas(t *testing.T) {
	for name, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@SUM(A1)": "'@SUM(A1)", "  =1": "'  =1",
		"\t=1": "\uFFFD=1", "a;=1": "a;'=1", "LTE-short": "LTE-short", "brisk:cc=copa": "brisk:cc=copa",
	} {
		row := csvRow(t, run(name, name, 1, 1))
		require.Equal(t, want, row["trace"])
		require.Equal(t, want, row["sender"])
	}
}
