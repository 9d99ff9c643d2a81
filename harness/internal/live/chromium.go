package live

import (
	"context"
	_ "embed" // for the page
	"errors"
	"fmt"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/internal/browser"
	"github.com/brisk-rtc/brisk/whip"
)

//go:embed chromium.html
var chromiumPage string

// flexFECTrials make Chromium offer FlexFEC and send it. It receives it without them.
const flexFECTrials = "WebRTC-FlexFEC-03-Advertised/Enabled/WebRTC-FlexFEC-03/Enabled/"

// Chromium returns libwebrtc in a real headless browser, sending VP8 from the camera's file. It has its defaults,
// except that its ceiling of 2.5 Mbps is lifted, and that it may use FlexFEC if the receiver does.
func Chromium() Sender { return chromium{} }

type chromium struct{}

// chromiumSettings is the argument of the page's offer function.
type chromiumSettings struct {
	Width      int             `json:"width"`
	Height     int             `json:"height"`
	FrameRate  float64         `json:"frameRate"`
	MaxBitrate congestion.Rate `json:"maxBitrate"`
}

// chromiumReading is what the page took from getStats at one time. Counts and times are totals so far.
type chromiumReading struct {
	UnixMs            int64   `json:"unixMs"`
	Captured          int     `json:"captured"`
	Encoded           int     `json:"encoded"`
	EncodeSeconds     float64 `json:"encodeSeconds"`
	CPULimitedSeconds float64 `json:"cpuLimitedSeconds"`
	Target            float64 `json:"target"`
}

func (chromium) publish(ctx context.Context, stage stage) (account, error) {
	file, err := stage.camera.File()
	if err != nil {
		return account{}, err
	}
	flags := browser.Flags{"use-file-for-fake-video-capture": file}
	if stage.fec {
		flags["force-fieldtrials"] = flexFECTrials
	}
	b, err := browser.Start(ctx, flags)
	if err != nil {
		return account{}, err
	}
	defer b.Close()
	if err := startChromiumCall(b, stage); err != nil {
		return account{}, err
	}
	select {
	case <-stage.running.Done():
	case <-b.Done():
		return account{}, errors.New("the browser ended before the run did")
	}
	// answerTime is far more than a page needs, unless it has crashed.
	const answerTime = 10 * time.Second
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	readings, err := browser.Call[[]chromiumReading](ctx, b, "finish")
	return chromiumAccount(readings, stage.camera.clip.Format().Interval), err
}

func startChromiumCall(b *browser.Browser, stage stage) error {
	ctx, format := stage.running, stage.camera.clip.Format()
	if err := b.Load(ctx, chromiumPage); err != nil {
		return err
	}
	if !stage.awaitTurn() {
		return context.Cause(ctx)
	}
	offer, err := browser.Call[string](ctx, b, "offer", chromiumSettings{
		Width: format.Width, Height: format.Height, FrameRate: 1 / format.Interval.Seconds(), MaxBitrate: ceiling,
	})
	if err != nil {
		return err
	}
	session, err := whip.Client{}.Offer(ctx, stage.url, offer)
	if err != nil {
		return fmt.Errorf("publish from Chromium: %w", err)
	}
	_, err = browser.Call[struct{}](ctx, b, "accept", session.Answer, sampleInterval.Milliseconds())
	return err
}

// chromiumAccount counts from the first reading at which frames were being encoded.
func chromiumAccount(readings []chromiumReading, interval time.Duration) (result account) {
	for len(readings) > 0 && readings[0].Encoded == 0 {
		readings = readings[1:]
	}
	if len(readings) < 2 {
		return result
	}
	for _, r := range readings {
		result.samples = append(result.samples, sample{Sample: score.Sample{Target: congestion.Rate(r.Target)}, taken: time.UnixMilli(r.UnixMs)})
	}
	first, last := readings[0], readings[len(readings)-1]
	elapsed := max(time.Duration(last.UnixMs-first.UnixMs)*time.Millisecond, interval)
	// Each of the two readings may fall either side of a frame.
	const uncertainFrames = 2
	due := float64(elapsed) / float64(interval)
	result.missed = max(0, due-uncertainFrames-float64(last.Captured-first.Captured)) / due
	result.cpuLimited = (last.CPULimitedSeconds - first.CPULimitedSeconds) / elapsed.Seconds()
	result.encodeTime = time.Duration(last.EncodeSeconds / float64(max(last.Encoded, 1)) * float64(time.Second))
	return result
}
