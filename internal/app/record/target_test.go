package record_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/record"
)

func contents(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func TestNothingIsOverwrittenUnasked(t *testing.T) {
	dir := t.TempDir()
	first, second := filepath.Join(dir, "a.ivf"), filepath.Join(dir, "a-2.ivf")
	require.NoError(t, os.WriteFile(first, []byte("precious"), 0o600))
	require.NoError(t, os.WriteFile(second, []byte("precious"), 0o600))

	_, err := record.NewTarget(first, false)
	require.ErrorContains(t, err, "a.ivf exists")

	_, err = write(t, first, true, false, nil)
	require.NoError(t, err)
	require.Equal(t, "precious", contents(t, first), "no frame came")

	target, err := record.NewTarget(first, true)
	require.NoError(t, err)
	for range 2 {
		recorder := target.Start(false, func(string) {})
		recorder.Write(oneFrame[0])
		require.NoError(t, recorder.Close())
	}
	require.Contains(t, contents(t, first), "DKIF")
	require.Equal(t, "precious", contents(t, second))
	require.Contains(t, contents(t, filepath.Join(dir, "a-3.ivf")), "DKIF")
}

func TestBadPathsFailAtOnce(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "folder.ivf"), 0o700))
	for name, want := range map[string]string{
		"a.mp4":         "must end in .webm, .mkv or .ivf",
		"missing/a.ivf": "no such file or directory",
		"folder.ivf":    "is a directory",
	} {
		_, err := record.NewTarget(filepath.Join(dir, name), true)
		require.ErrorContains(t, err, want)
	}
}

func TestRunWithoutFramesLeavesNoFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.WEBM")
	_, err := write(t, path, false, false, nil)
	require.NoError(t, err)
	require.NoFileExists(t, path)
}
