//go:build unix

package media

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestClipServesManyReadersInAnyOrder(t *testing.T) {
	fifo := filepath.Join(t.TempDir(), "fifo")
	require.NoError(t, syscall.Mkfifo(fifo, 0o600))
	go func() { assert.NoError(t, os.WriteFile(fifo, []byte(tiny), 0o600)) }()
	for _, path := range []string{writeFile(t, tiny), fifo} {
		clip, err := OpenClip(path, Options{})
		require.NoError(t, err)
		var readers sync.WaitGroup
		for n := range 8 {
			readers.Go(func() {
				pic := clip.Format().NewPicture()
				assert.NoError(t, clip.Frame(n, pic))
				assert.Equal(t, []string{"abcdef", "ghijkl"}[n%2], samples(pic))
			})
		}
		readers.Wait()
		require.NoError(t, clip.Close())
	}
}

func TestAConvertedClipStopsAtTheLimit(t *testing.T) {
	path, warning := made(t, "long.mkv", "-f lavfi -i testsrc=64x48:d=20 -c:v ffv1"), ""
	defer func(limit int64) { maxConverted = limit }(maxConverted)
	maxConverted = 10_000
	clip, err := OpenClip(path, Options{Warn: func(message string) { warning += message }})
	require.NoError(t, err)
	require.Equal(t, 2, clip.Len())
	require.Regexp(t, `^video "[^"]*": only its start is used, which fills the limit of \S+ GiB$`, warning)
	require.NoError(t, clip.Close())
}

// recycler is an [Output] that drops each picture.
type recycler struct{ firstPicture }

func (recycler) Video(frame Frame) error {
	Recycle(frame.Picture)
	return nil
}

// BenchmarkGrowth opens ten seconds of 360p30 and reads each frame, as the harness and the sender do, and then
// ten times that.
func BenchmarkGrowth(b *testing.B) {
	frame := append([]byte("FRAME\n"), make([]byte, 640*360*3/2)...)
	for _, scale := range []int{1, 10} {
		frames, path := 300*scale, filepath.Join(b.TempDir(), "clip.y4m")
		file, err := os.Create(path)
		require.NoError(b, err)
		_, err = file.WriteString("YUV4MPEG2 W640 H360 F30:1\n")
		for n := 0; n < frames && err == nil; n++ {
			_, err = file.Write(frame)
		}
		require.NoError(b, errors.Join(err, file.Close()))

		b.Run(fmt.Sprintf("clip/%dx", scale), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				clip, err := OpenClip(path, Options{})
				require.NoError(b, err)
				require.Equal(b, frames, clip.Len())
				picture := clip.Format().NewPicture()
				for n := 0; n < frames && err == nil; n++ {
					err = clip.Frame(n, picture)
				}
				require.NoError(b, errors.Join(err, clip.Close()))
			}
		})
		b.Run(fmt.Sprintf("stream/%dx", scale), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				file, err := os.Open(path)
				require.NoError(b, err)
				require.NoError(b, ReadStream(b.Context(), file, path, everything, recycler{}))
				require.NoError(b, file.Close())
			}
		})
	}
}
