//go:build cgo

package vpx

import (
	"bytes"
	"image"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/internal/libvpx"
	"github.com/brisk-rtc/brisk/internal/media"
	"github.com/brisk-rtc/brisk/internal/yuv"
)

const (
	width, height = 320, 176
	interval      = time.Second / 30
)

// film is a moving picture: a window on the built-in scene, as it pans.
var film = sync.OnceValue(func() (pictures []*image.YCbCr) {
	scene := media.Scene()
	whole := scene.Format().NewPicture()
	for n := range 60 {
		if err := scene.Frame(n, whole); err != nil {
			panic(err)
		}
		pic := yuv.New(width, height)
		window := yuv.Planes(whole.SubImage(image.Rect(400, 320, 400+width, 320+height)).(*image.YCbCr))
		for i, plane := range yuv.Planes(pic) {
			plane.CopyFrom(window[i])
		}
		pictures = append(pictures, pic)
	}
	return pictures
})

// request asks for frame n of the film at a target size, with a MaxSize of limit times that.
func request(n int, target congestion.Bytes, limit float64) encoderctl.Request {
	return encoderctl.Request{
		Picture: film()[n%len(film())], Width: width, Height: height,
		Interval: interval, Bitrate: target.Per(interval), MaxSize: target.Scale(limit),
	}
}

// call is an encoder with a decoder at the far end.
type call struct {
	*testing.T
	encoder encoderctl.Encoder
	decoder *libvpx.Decoder
	shown   *image.YCbCr
}

func newCall(t *testing.T, encoder encoderctl.Encoder, codec libvpx.Codec) *call {
	decoder, err := libvpx.NewDecoder(codec)
	require.NoError(t, err)
	t.Cleanup(func() {
		decoder.Close()
		require.NoError(t, encoder.Close())
	})
	return &call{T: t, encoder: encoder, decoder: decoder}
}

func (c *call) send(req encoderctl.Request) encoderctl.Frame {
	frame, err := c.encoder.Encode(req)
	require.NoError(c, err)
	c.shown, err = c.decoder.Decode(frame.Data)
	require.NoError(c, err)
	require.Equal(c, image.Pt(req.Width, req.Height), c.shown.Rect.Size())
	return frame
}

// eachMode runs test for each kind of rate control. dial starts a call.
func eachMode(t *testing.T, test func(t *testing.T, dial func() *call, limit float64)) {
	t.Run("average", func(t *testing.T) { test(t, func() *call { return newCall(t, VP8(), libvpx.VP8) }, 0) })
	t.Run("budget", func(t *testing.T) { test(t, func() *call { return newCall(t, VP8(), libvpx.VP8) }, 2) })
	t.Run("VP9", func(t *testing.T) { test(t, func() *call { return newCall(t, VP9(), libvpx.VP9) }, 2) })
}

func TestChangesSizeWithAKeyFrame(t *testing.T) {
	eachMode(t, func(t *testing.T, dial func() *call, limit float64) {
		c := dial()
		for _, size := range []image.Point{{160, 88}, {width, height}, {161, 91}, {1, 1}, {17, 300}, {401, 15}} {
			for n := range 3 {
				req := request(n, 2000, limit)
				req.Width, req.Height = size.X, size.Y
				require.Equal(t, n == 0, c.send(req).Keyframe)
			}
		}
	})
}

func TestKeyFramesComeOnlyWhenAsked(t *testing.T) {
	eachMode(t, func(t *testing.T, dial func() *call, limit float64) {
		c := dial()
		for n := range 40 {
			req := request(n, 2000, limit)
			req.Keyframe = n == 17
			require.Equal(t, n == 0 || n == 17, c.send(req).Keyframe, "frame %d", n)
		}
	})
}

func TestSameRequestsGiveSameFrames(t *testing.T) {
	eachMode(t, func(t *testing.T, dial func() *call, limit float64) {
		a, b := dial(), dial()
		for n := range 20 {
			req := request(n, congestion.Bytes(500+n%7*600), limit)
			require.True(t, bytes.Equal(a.send(req).Data, b.send(req).Data), "frame %d", n)
		}
	})
}

func TestFollowsTheBitrate(t *testing.T) {
	eachMode(t, func(t *testing.T, dial func() *call, limit float64) {
		c := dial()
		for _, target := range []congestion.Bytes{1000, 4000} {
			sum := 0
			for n := range 50 {
				sum += len(c.send(request(n, target, limit)).Data)
			}
			require.InEpsilon(t, float64(target), sum/50, 0.2)
		}
	})
}

func TestRefusesBadRequestsAndCarriesOn(t *testing.T) {
	c := newCall(t, VP8(), libvpx.VP8)
	for cause, spoil := range map[string]func(*encoderctl.Request){
		"4:2:0":          func(r *encoderctl.Request) { r.Picture = nil },
		"0x176":          func(r *encoderctl.Request) { r.Width = 0 },
		"1 to 16383":     func(r *encoderctl.Request) { r.Height = 1 << 14 },
		"frame interval": func(r *encoderctl.Request) { r.Interval = 0 },
	} {
		req := request(0, 2000, 2)
		spoil(&req)
		_, err := c.encoder.Encode(req)
		require.ErrorContains(t, err, cause)
		require.NotEmpty(t, c.send(request(0, 2000, 2)).Data)
	}
	require.NoError(t, c.encoder.Close())
	_, err := c.encoder.Encode(request(0, 2000, 2))
	require.ErrorContains(t, err, "closed")
}

func TestChangesOfSizeDoNotLeak(t *testing.T) {
	resident := func() congestion.Bytes {
		statm, err := os.ReadFile("/proc/self/statm")
		if err != nil {
			t.Skip("needs Linux's /proc")
		}
		pages, err := strconv.Atoi(strings.Fields(string(statm))[1])
		require.NoError(t, err)
		return congestion.Bytes(pages * os.Getpagesize())
	}
	c := newCall(t, VP8(), libvpx.VP8)
	pictures := []*image.YCbCr{yuv.New(640, 360), yuv.New(624, 352)}
	churn := func(count int) {
		for n := range count {
			req := request(0, 2000, 0)
			req.Picture = pictures[n%2]
			req.Width, req.Height = req.Picture.Rect.Dx(), req.Picture.Rect.Dy()
			_, err := c.encoder.Encode(req)
			require.NoError(t, err)
		}
	}
	churn(4)
	before := resident()
	churn(24) // each encoder holds over 2 MB
	require.Less(t, resident()-before, 25*congestion.MB)
}
