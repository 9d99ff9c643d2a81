package live

import (
	"context"
	"image"
	"math/rand/v2"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/media"
)

// noise is a small clip that is cheap to encode and hard to compress.
type noise struct{}

func (noise) Format() media.Format {
	return media.Format{Width: 320, Height: 180, Interval: time.Second / 30}
}
func (noise) Len() int     { return 30 }
func (noise) Close() error { return nil }

func (c noise) Frame(n int, dst *image.YCbCr) error {
	random := rand.NewChaCha8([32]byte{byte(n % c.Len())})
	_, err := random.Read(dst.Y[len(dst.Y)*9/10:])
	return err
}

func TestTheCameraKeepsItsPaceAndCountsWhatItLeavesOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		interval := noise{}.Format().Interval
		ctx, cancel := context.WithTimeout(t.Context(), interval*17/2)
		defer cancel()
		start := time.Now()
		var halves []int
		missed, err := NewCamera(noise{}).play(ctx, func(_ *image.YCbCr, at time.Time) error {
			if halves = append(halves, int((at.Sub(start)+time.Microsecond)*2/interval)); len(halves) == 3 {
				time.Sleep(interval * 7 / 2)
			}
			return nil
		})
		require.NoError(t, err)
		require.Equal(t, []int{0, 2, 4, 11, 12, 14, 16}, halves, "times in half intervals")
		require.InDelta(t, 2.0/10, missed, 1e-9)
	})
}

func TestTheCamerasFileIsWrittenOnce(t *testing.T) {
	camera, dir := NewCamera(noise{}), t.TempDir()
	require.NoError(t, camera.Save(dir))
	require.NoError(t, camera.Save(dir))
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	require.Len(t, files, 1)

	clip, err := media.OpenClip(camera.path, media.Options{})
	require.NoError(t, err)
	require.Equal(t, noise{}.Len(), clip.Len())
	require.NoError(t, clip.Close())
}
