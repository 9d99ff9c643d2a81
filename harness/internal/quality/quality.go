// Package quality scores the pictures that a receiver showed against those that the camera took.
//
// The camera plays a [Stamped] clip, so each picture says which frame it is, whoever encoded it.
package quality

import (
	"errors"
	"fmt"
	"image"
	"math"
	"time"

	"github.com/brisk-rtc/brisk/internal/libvpx"
	"github.com/brisk-rtc/brisk/internal/media"
	"github.com/brisk-rtc/brisk/internal/yuv"
)

// The smallest source in which a stamp's cells can be read.
const minWidth, minHeight = 160, 90

// Frame is a VP8 frame that became decodable.
type Frame struct {
	Data []byte
	// Captured counts from the run's first camera frame. It may be rough, as from RTP timestamps:
	// it only tells one loop of the clip from the next, and stands in for an unreadable stamp.
	Captured time.Duration
}

// Options say what to score.
type Options struct {
	// Duration is how long the camera ran. The last picture stays on screen until then.
	Duration time.Duration
	// Every scores only one camera frame in so many, to save time. Zero scores them all.
	// A prime is best, since it does not fall in step with a pattern in the clip.
	Every int
}

// Result holds means of each frame's score. The stamp's rows are left out.
type Result struct {
	// Shown is over the frames that were shown, scaled back to the source's size.
	Shown Score
	// All is over every camera frame. The picture on screen stands in for one that was not shown.
	All Score
	// Unreadable counts the frames that were matched by time, as their stamp could not be read.
	Unreadable int
	// Undecodable counts the frames that the decoder refused. They count as not shown.
	Undecodable int
}

// Measure decodes the frames of a run, given in order, and scores them against clip, with or
// without its stamps. The camera may have started anywhere in the clip.
func Measure(clip media.Clip, frames []Frame, options Options) (Result, error) {
	format := clip.Format()
	if min(format.Width, format.Height) < minHeight || max(format.Width, format.Height) < minWidth {
		return Result{}, fmt.Errorf("a %dx%d clip is too small to score: it needs %dx%d", format.Width, format.Height, minWidth, minHeight)
	}
	decoder, err := libvpx.NewDecoder(libvpx.VP8)
	if err != nil {
		return Result{}, err
	}
	defer decoder.Close()

	var result Result
	screen := newScreen(clip, max(options.Every, 1))
	match := matcher{interval: format.Interval, period: Stamped(clip).Len()}
	for _, frame := range frames {
		pic, err := decoder.Decode(frame.Data)
		if err != nil {
			result.Undecodable++
			continue
		}
		number, readable := readStamp(yuv.Luma(pic))
		if !readable {
			result.Unreadable++
		}
		position := match.place(frame.Captured, number, readable)
		if err := screen.show(yuv.Luma(pic), position, match.start); err != nil {
			return Result{}, err
		}
	}
	if err := screen.holdUntil(int(options.Duration/format.Interval), match.start); err != nil {
		return Result{}, err
	}
	if screen.shown.count == 0 {
		return result, errors.New("no frame to score was shown")
	}
	result.Shown, result.All = screen.shown.mean(), screen.all.mean()
	return result, nil
}

// matcher finds each frame's position among the run's camera frames.
type matcher struct {
	interval time.Duration
	period   int
	// start is the clip's frame at position 0, known once a stamp has been read.
	start   int
	started bool
	// position and captured are those of the frame before.
	position int
	captured time.Duration
}

func (m *matcher) place(captured time.Duration, number int, readable bool) int {
	m.position += int(math.Round(float64(captured-m.captured) / float64(m.interval)))
	m.captured = captured
	if readable {
		ahead := ((number-m.start-m.position)%m.period + m.period) % m.period
		switch {
		case !m.started:
			m.start, m.started = ahead, true
		case ahead > m.period/2:
			m.position += ahead - m.period
		default:
			m.position += ahead
		}
	}
	return m.position
}

// screen compares what is on show with each camera frame in turn.
type screen struct {
	clip       media.Clip
	every      int
	next       int // the first position not yet scored
	shown, all total

	source, picture, scaled *image.YCbCr
	isScaled                bool
	resampler               yuv.Resampler
}

func newScreen(clip media.Clip, every int) *screen {
	const black = 16
	format := clip.Format()
	s := &screen{clip: Stamped(clip), every: every, source: format.NewPicture(), picture: format.NewPicture(), scaled: format.NewPicture()}
	yuv.Luma(s.picture).Fill(black)
	return s
}

// show puts a picture on screen. One that repeats a camera frame is not scored again.
func (s *screen) show(luma yuv.Plane, position, start int) error {
	if err := s.holdUntil(position, start); err != nil {
		return err
	}
	s.picture, s.isScaled = yuv.Sized(s.picture, luma.Width, luma.Height), false
	yuv.Luma(s.picture).CopyFrom(luma)
	if position < s.next {
		return nil
	}
	return s.step(start, &s.all, &s.shown)
}

// holdUntil leaves the picture on screen for the camera frames before position.
func (s *screen) holdUntil(position, start int) error {
	for s.next < position {
		if err := s.step(start, &s.all); err != nil {
			return err
		}
	}
	return nil
}

// step passes one camera frame, and adds its score to totals if it is one of those sampled.
func (s *screen) step(start int, totals ...*total) error {
	position := s.next
	s.next++
	if position%s.every != 0 {
		return nil
	}
	if err := s.clip.Frame(start+position, s.source); err != nil {
		return err
	}
	score := Compare(belowStamp(yuv.Luma(s.source)), belowStamp(s.fullSize()))
	for _, t := range totals {
		t.sum.PSNR += score.PSNR
		t.sum.SSIM += score.SSIM
		t.count++
	}
	return nil
}

func (s *screen) fullSize() yuv.Plane {
	if s.picture.Rect == s.source.Rect {
		return yuv.Luma(s.picture)
	}
	if !s.isScaled {
		s.resampler.Resample(yuv.Luma(s.scaled), yuv.Luma(s.picture))
		s.isScaled = true
	}
	return yuv.Luma(s.scaled)
}

type total struct {
	sum   Score
	count int
}

func (t total) mean() Score {
	return Score{t.sum.PSNR / float64(t.count), t.sum.SSIM / float64(t.count)}
}
