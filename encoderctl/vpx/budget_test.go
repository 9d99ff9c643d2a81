//go:build cgo

package vpx

import (
	"image"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/libvpx"
	"github.com/brisk-rtc/brisk/internal/yuv"
)

// requireInStep fails if the decoder's picture differs from the one that the encoder predicts from.
func (c *call) requireInStep() {
	reference, err := c.encoder.(*encoder).lib.Reference()
	require.NoError(c, err)
	for i, plane := range yuv.Planes(c.shown) {
		for y := range plane.Height {
			require.Equal(c, yuv.Planes(reference)[i].Row(y), plane.Row(y))
		}
	}
}

// withColourNoise returns pic with noise in its chroma, which the survey does not look at.
func withColourNoise(pic *image.YCbCr) *image.YCbCr {
	noisy, random := yuv.New(width, height), rand.New(rand.NewPCG(1, 2))
	copy(noisy.Y, pic.Y)
	for i := range noisy.Cb {
		noisy.Cb[i], noisy.Cr[i] = byte(96+random.IntN(64)), byte(96+random.IntN(64))
	}
	return noisy
}

func TestBudgetFollowsJumpsAtOnce(t *testing.T) {
	c := newCall(t, VP8(), libvpx.VP8)
	c.send(request(0, 4000, 2))
	var sizes, targets float64
	for n := 1; n < 60; n++ {
		target := []congestion.Bytes{1000, 4000, 1500, 6000}[n/4%4]
		size := len(c.send(request(n, target, 2)).Data)
		require.InEpsilon(t, float64(target), size, 0.5, "frame %d", n)
		sizes, targets = sizes+float64(size), targets+float64(target)
	}
	require.InEpsilon(t, targets, sizes, 0.05)
}

func TestKeyFramesAndSceneCutsUseTheRoomUpToMaxSize(t *testing.T) {
	c := newCall(t, VP8(), libvpx.VP8)
	negative := yuv.New(width, height)
	for i, v := range film()[0].Y {
		negative.Y[i] = 255 - v
	}
	for n := range 6 {
		req := request(n, 1500, 4)
		if n == 5 {
			req.Picture = negative
		}
		if size := len(c.send(req).Data); n == 0 || n == 5 {
			require.Greater(t, size, 3000)
			require.LessOrEqual(t, size, 6000)
		}
	}
}

func TestOversizeFrameIsTakenBackUnseen(t *testing.T) {
	c := newCall(t, VP8(), libvpx.VP8)
	for n := range 30 {
		req := request(n, 3000, 1.5)
		if n%10 == 5 {
			req.Picture = withColourNoise(req.Picture)
		}
		frame := c.send(req)
		require.LessOrEqual(t, len(frame.Data), int(req.MaxSize), "frame %d", n)
		require.Equal(t, n == 0, frame.Keyframe)
		c.requireInStep()
	}
}

func TestOversizeFrameThatCannotBeTakenBackBecomesAKeyFrame(t *testing.T) {
	c := newCall(t, VP8(), libvpx.VP8)
	for n := range settleAfter + 1 {
		c.send(request(n, 3000, 3))
	}
	req := request(settleAfter+1, 3000, 3)
	req.Picture = withColourNoise(req.Picture)
	frame := c.send(req)
	require.True(t, frame.Keyframe)
	require.LessOrEqual(t, len(frame.Data), int(req.MaxSize))
	c.requireInStep()
}

func TestImpossibleBudgetGivesTheSmallestFrames(t *testing.T) {
	c := newCall(t, VP8(), libvpx.VP8)
	require.Less(t, len(c.send(request(0, 1, 2)).Data), 1500)
	for n := 1; n < 10; n++ {
		require.Less(t, len(c.send(request(n, 1, 2)).Data), 300)
	}
	require.Greater(t, len(c.send(request(10, 3000, 2)).Data), 2000, "no debt is carried")
}

func TestBlankPicturesDoNotSpoilTheNextScene(t *testing.T) {
	c := newCall(t, VP8(), libvpx.VP8)
	for n := range 30 {
		req := request(n, 2000, 2)
		if n < 20 {
			req.Picture = yuv.New(width, height)
		}
		if size := len(c.send(req).Data); n >= 20 {
			require.Greater(t, size, 1000)
			require.LessOrEqual(t, size, 4000)
		}
	}
}

func TestFineQuantizerIsReachedAfterALongCoarseSpell(t *testing.T) {
	c := newCall(t, VP8(), libvpx.VP8)
	for n := range 160 {
		c.send(request(n, 200, 2))
	}
	sum := 0
	for n := range 20 {
		sum += len(c.send(request(160+n, 8000, 2)).Data)
	}
	require.InEpsilon(t, 8000, sum/20, 0.1)
}
