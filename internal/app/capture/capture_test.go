package capture

import (
	"image"
	"io"
	"slices"
	"testing"

	_ "github.com/pion/mediadevices/pkg/driver/videotest"
	"github.com/pion/mediadevices/pkg/frame"
	"github.com/pion/mediadevices/pkg/prop"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/media"
)

type threePictures struct {
	media.Output
	sizes []image.Point
}

func (p *threePictures) Video(frame media.Frame) error {
	p.sizes = append(p.sizes, frame.Picture.Rect.Size())
	if len(p.sizes) == 3 {
		return io.EOF
	}
	return nil
}

func TestTheTestDriverIsListedAndGivesPictures(t *testing.T) {
	devices := Devices()
	at := slices.IndexFunc(devices, func(d Device) bool { return d.Label == "VideoTest" })
	require.GreaterOrEqual(t, at, 0)
	require.True(t, IsDevice(devices[at].Input))
	got := &threePictures{}
	require.ErrorIs(t, Read(devices[at].Input, Mode{}, got), io.EOF)
	require.Equal(t, slices.Repeat([]image.Point{{640, 480}}, 3), got.sizes)

	require.ErrorContains(t, Read("camera:99", Mode{}, got), "found no camera:99")
	require.False(t, IsDevice("camera.mp4"))
}

func TestFullRateBeatsFullSize(t *testing.T) {
	slow := prop.Video{Width: 1280, Height: 720, FrameRate: 10, FrameFormat: frame.FormatYUYV}
	small := prop.Video{Width: 640, Height: 480, FrameRate: 30, FrameFormat: frame.FormatYUYV}
	compressed := prop.Video{Width: 1280, Height: 720, FrameRate: 30, FrameFormat: frame.FormatMJPEG}
	require.Less(t, Mode{1280 * 720, 30}.distance(small), Mode{1280 * 720, 30}.distance(slow))
	require.Less(t, Mode{1280 * 720, 30}.distance(compressed), Mode{1280 * 720, 30}.distance(small))
}
