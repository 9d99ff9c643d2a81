package live

import (
	"context"
	"errors"
	"fmt"
	"image"
	"os"
	"time"

	"github.com/brisk-rtc/brisk/harness/internal/quality"
	"github.com/brisk-rtc/brisk/internal/app/media"
)

// Camera shows every sender the same clip, with each frame's number drawn into it. Runs may share one.
type Camera struct {
	clip media.Clip
	path string
}

// NewCamera returns a camera that plays clip, which must stay open for as long as the camera is used.
func NewCamera(clip media.Clip) *Camera { return &Camera{clip: quality.Stamped(clip)} }

// Save writes the camera's pictures to a Y4M file in dir, unless it has done so. A sender in another process needs it.
func (c *Camera) Save(dir string) error {
	if c.path != "" {
		return nil
	}
	file, err := os.CreateTemp(dir, "camera-*.y4m") // Chromium goes by the extension
	if err == nil {
		c.path = file.Name()
		// Left to itself, the system would write a gigabyte to disk in the middle of a run.
		err = errors.Join(media.WriteY4M(file, c.clip, c.clip.Len()), file.Sync(), file.Close())
	}
	if err != nil {
		return fmt.Errorf("write the camera's file (TMPDIR chooses where): %w", err)
	}
	return nil
}

// play gives take a picture in each frame interval until ctx ends, and returns the share that had to be left
// out because take, or the machine, was too slow. Like Chromium's camera, it dates a picture by when it hands it over.
func (c *Camera) play(ctx context.Context, take func(*image.YCbCr, time.Time) error) (float64, error) {
	format := c.clip.Format()
	picture := format.NewPicture()
	start, missed := time.Now(), 0
	for n := 0; ; n++ {
		if current := int(time.Since(start) / format.Interval); current > n {
			missed, n = missed+current-n, current
		}
		if err := c.clip.Frame(n, picture); err != nil {
			return 0, err
		}
		if n == 0 {
			start = time.Now()
		}
		if !sleepUntil(ctx, start.Add(time.Duration(n)*format.Interval)) {
			return float64(missed) / float64(n+1), nil
		}
		if err := take(picture, time.Now()); err != nil {
			return 0, err
		}
	}
}

// sleepUntil returns false if ctx ends first.
func sleepUntil(ctx context.Context, t time.Time) bool {
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(t)):
	}
	return ctx.Err() == nil
}
