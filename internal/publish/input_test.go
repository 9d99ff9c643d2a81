package publish

import (
	"image"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/media"
)

// haltingVideo takes the given times to read its pictures, and then ends.
type haltingVideo struct{ waits []time.Duration }

func (*haltingVideo) Format() media.Format {
	return media.Format{Width: 16, Height: 16, Interval: 40 * time.Millisecond}
}

func (*haltingVideo) Close() error { return nil }

func (v *haltingVideo) Next() (*image.YCbCr, error) {
	if len(v.waits) == 0 {
		return nil, io.EOF
	}
	time.Sleep(v.waits[0])
	v.waits = v.waits[1:]
	return v.Format().NewPicture(), nil
}

// clocks notes each picture's time, and how far the sound's clock has moved.
type clocks struct {
	start    time.Time
	pictures []time.Duration
	sound    time.Duration
}

func (c *clocks) writeFrame(_ image.Image, capturedAt time.Time) error {
	c.pictures = append(c.pictures, capturedAt.Sub(c.start))
	return nil
}

func (c *clocks) writeSound(_ []byte, lasts time.Duration) { c.sound += lasts }

func TestAStallMovesTheSoundsClockWithThePictures(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const ms = time.Millisecond
		input, got := &file{video: &haltingVideo{waits: []time.Duration{0, 345 * ms, 0}}}, &clocks{start: time.Now()}
		require.NoError(t, input.play(t.Context(), got))
		require.Equal(t, []time.Duration{0, 340 * ms, 380 * ms}, got.pictures)
		require.Equal(t, 300*ms, got.sound)
	})
}
