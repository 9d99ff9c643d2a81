//go:build cgo && unix

package encoderctl_test

import (
	"image"
	"image/draw"
	"math/rand/v2"
	"strings"

	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"

	"github.com/brisk-rtc/brisk/internal/app/media"
	"github.com/brisk-rtc/brisk/internal/video/yuv"
)

// scrollingText is a 720p screen of text that scrolls for a second and rests for a second, in turn.
type scrollingText struct{ page *image.YCbCr }

const textWidth, textHeight, textFrames, scrollStep = 1280, 720, 300, 6

func newScrollingText() scrollingText {
	const margin, lineHeight, maxWords = 40, 20, 24
	words := strings.Fields("the a of each frame packet sender receiver delay queue bitrate is waits for key link loss")
	page := image.NewGray(image.Rect(0, 0, textWidth, textHeight+textFrames/2*scrollStep))
	draw.Draw(page, page.Rect, image.White, image.Point{}, draw.Src)
	pen, random := font.Drawer{Dst: page, Src: image.Black, Face: basicfont.Face7x13}, rand.New(rand.NewPCG(1, 1))
	for y := lineHeight; y < page.Rect.Dy(); y += lineHeight {
		pen.Dot = fixed.P(margin, y)
		for range random.IntN(maxWords) {
			pen.DrawString(words[random.IntN(len(words))] + " ")
		}
	}
	return scrollingText{yuv.Copy(nil, page)}
}

func (scrollingText) Format() media.Format {
	return media.Format{Width: textWidth, Height: textHeight, Interval: interval}
}

func (scrollingText) Len() int { return textFrames }

func (s scrollingText) Frame(n int, dst *image.YCbCr) error {
	const second = 30
	top := scrollStep * (n/(2*second)*second + min(n%(2*second), second))
	yuv.Copy(dst, s.page.SubImage(image.Rect(0, top, textWidth, top+textHeight)))
	return nil
}

func (scrollingText) Close() error { return nil }
