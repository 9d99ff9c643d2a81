package encodeloop

import (
	"fmt"
	"image"
	"time"

	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/internal/core/overuse"
	"github.com/brisk-rtc/brisk/vidaptive"
)

// Driver has an encoder carry out plans. It has no clock or goroutine, so the simulator uses it too.
type Driver struct {
	Encoder encoderctl.Encoder
	// Overuse restricts nothing unless it is told how long frames take. The simulator does not, and so is repeatable.
	Overuse overuse.Detector
	// owesKeyframe is set if the encoder dropped a picture that was to be a key frame.
	owesKeyframe bool
}

// Encode encodes a picture as planned. The frame has no data if the encoder dropped the picture.
func (d *Driver) Encode(plan vidaptive.Plan, picture *image.YCbCr, capturedAt time.Time) (encoderctl.Frame, error) {
	keyframe := plan.Keyframe || d.owesKeyframe
	content := encoderctl.Motion
	if plan.Screen {
		content = encoderctl.Detail
	}
	frame, err := d.Encoder.Encode(encoderctl.Request{
		Picture: picture, CapturedAt: capturedAt, Width: plan.Width, Height: plan.Height,
		Interval: plan.Interval, Bitrate: plan.Bitrate, MaxSize: plan.MaxSize, Keyframe: keyframe,
		Content: content, Fast: d.Overuse.Fast(),
	})
	if err != nil {
		return frame, fmt.Errorf("encode: %w", err)
	}
	d.owesKeyframe = keyframe && len(frame.Data) == 0
	return frame, nil
}
