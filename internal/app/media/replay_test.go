package media

import (
	"io"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
)

func TestASecondFFmpegLosesNothingOfAStreamThatPausedWhileItStarted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in, source := io.Pipe()
		stream, start := &replay{in: in}, make([]byte, 5)
		go func() { _, _ = io.WriteString(source, "start") }()
		var ffmpeg *io.PipeReader
		for range 2 {
			var stdin *io.PipeWriter
			ffmpeg, stdin = io.Pipe()
			go stream.copyTo(stdin)
			_, err := io.ReadFull(ffmpeg, start)
			require.NoError(t, err)
			require.Equal(t, "start", string(start))
			synctest.Wait()
		}
		stream.settled.Store(true)
		go func() {
			_, err := io.WriteString(source, "rest")
			source.CloseWithError(err)
		}()
		rest, err := io.ReadAll(ffmpeg)
		require.NoError(t, err)
		require.Equal(t, "rest", string(rest))
	})
}
