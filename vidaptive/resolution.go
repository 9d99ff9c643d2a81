package vidaptive

import (
	"time"

	"github.com/gammazero/deque"

	"github.com/brisk-rtc/brisk/congestion"
)

// The parameters of the paper's Algorithm 2.
const (
	// An encoder that makes less than minEncoderRatio of its target while α is above highAlpha
	// has too few pixels to spend the bits on.
	minEncoderRatio = 0.9
	highAlpha       = 0.9
	// A signal must last this many frames. Falls are answered sooner than rises.
	framesToStepDown = 15
	framesToStepUp   = 30
)

// step is a move on the ladder, whose rungs count from the top.
type step int

const (
	stepUp   step = -1
	stepNone step = 0
	stepDown step = 1
)

// resolutionVote is the paper's resolution control, Algorithm 2.
type resolutionVote struct {
	// window (T) is the span of the encoder's ratio, and the minimum time between two steps.
	window    time.Duration
	signal    step
	streak    int
	steppedAt time.Time

	encoded     deque.Deque[encodedSample]
	made, asked congestion.Bytes
}

type encodedSample struct {
	at          time.Time
	made, asked congestion.Bytes
}

func (v *resolutionVote) onEncoded(now time.Time, made, asked congestion.Bytes) {
	v.encoded.PushBack(encodedSample{now, made, asked})
	v.made += made
	v.asked += asked
	for now.Sub(v.encoded.Front().at) > v.window || v.encoded.Len() > maxSamples {
		old := v.encoded.PopFront()
		v.made -= old.made
		v.asked -= old.asked
	}
}

// vote is called once for each camera frame.
func (v *resolutionVote) vote(now time.Time, starved bool, alpha float64) step {
	signal, needed := stepNone, 0
	switch {
	case starved:
		signal, needed = stepDown, framesToStepDown
	case v.made < v.asked.Scale(minEncoderRatio) && alpha > highAlpha:
		signal, needed = stepUp, framesToStepUp
	}
	if signal == v.signal {
		v.streak++
	} else {
		v.signal, v.streak = signal, 0
	}
	if signal == stepNone || v.streak <= needed || now.Sub(v.steppedAt) <= v.window {
		return stepNone
	}
	v.steppedAt, v.streak = now, 0
	return signal
}
