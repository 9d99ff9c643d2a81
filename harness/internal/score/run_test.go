package score

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
)

const (
	ms   = time.Millisecond
	sec  = time.Second
	kbps = congestion.Kbps
)

// frameAt returns a frame of 1000 bytes whose RTP clock wraps 250 ms into the run.
func frameAt(captured, decodable time.Duration) Frame {
	return Frame{
		CapturedAt:  captured,
		Timestamp:   math.MaxUint32 - 250*90 + uint32(captured/ms)*90,
		DecodableAt: decodable,
		Size:        1000,
	}
}

// paperLog is one second of a camera at 10 fps. The first frame is lost, those of 300 to 500 ms are
// skipped, and the one of 800 ms arrives after the end.
func paperLog() Log {
	log := Log{
		Duration:      sec,
		Link:          link.Config{Capacity: link.Constant(100 * kbps), Delay: 25 * ms},
		FrameInterval: 100 * ms,
		Frames: []Frame{
			frameAt(100*ms, 140*ms), frameAt(200*ms, 230*ms), frameAt(600*ms, 650*ms), frameAt(700*ms, 850*ms),
			frameAt(800*ms, 1010*ms),
		},
	}
	for at := 0 * ms; at < sec; at += 100 * ms {
		log.Captures = append(log.Captures, at)
	}
	return log
}

func latenciesInMs(run *Run) (list []int64) {
	for _, frame := range run.CameraFrames(0, link.Never) {
		list = append(list, frame.Latency.Milliseconds())
	}
	return list
}

func TestSkippedFramesWaitForTheNextShown(t *testing.T) {
	run := New(paperLog())
	require.Equal(t, []int64{140, 40, 30, 350, 250, 150, 50, 150, 200, 100}, latenciesInMs(run))
	frames := run.CameraFrames(700*ms, 900*ms)
	require.Equal(t, 850*ms, frames[0].Shown.DecodableAt)
	require.Equal(t, []CameraFrame{{700 * ms, 150 * ms, frames[0].Shown}, {800 * ms, 200 * ms, nil}},
		frames)
}

func TestInferredCapturesMakeTheQuickestFrameTakeTheDelay(t *testing.T) {
	log := paperLog()
	log.Captures = nil
	for i := range log.Frames {
		log.Frames[i].CapturedAt = 0
	}
	// The quickest took 30 ms on a 25 ms link, so every latency is 5 ms less.
	require.Equal(t, []int64{135, 35, 25, 345, 245, 145, 45, 145, 195, 95}, latenciesInMs(New(log)))
	require.Zero(t, log.Frames[0].CapturedAt, "the caller's log is left alone")
}

func TestInferenceForgivesUnevenCamera(t *testing.T) {
	log := paperLog()
	log.Captures, log.Duration = nil, 600*ms
	log.Frames = []Frame{frameAt(0, 25*ms), frameAt(130*ms, 155*ms), frameAt(170*ms, 195*ms), frameAt(500*ms, 525*ms)}
	require.Equal(t, []int64{25, 25, 25, 245, 135, 25}, latenciesInMs(New(log)))
}

func TestFrameCapturedBeforeTheFirstPacketCounts(t *testing.T) {
	log := paperLog()
	log.Captures, log.Duration = nil, 150*ms
	log.Frames = []Frame{frameAt(0, 80*ms), frameAt(100*ms, 115*ms)}
	require.Equal(t, []int64{90, 25}, latenciesInMs(New(log)))
}

func TestWildTimestampsMakeFewFrames(t *testing.T) {
	log := paperLog()
	log.Captures = nil
	log.Frames[3].Timestamp += math.MaxInt32 / 2
	require.LessOrEqual(t, New(log).Summary().CameraFrames, 21)
}

func TestRunWithNoFrames(t *testing.T) {
	log := paperLog()
	log.Captures, log.Frames = nil, nil
	summary := New(log).Summary()
	require.Equal(t, 10, summary.CameraFrames)
	require.Equal(t, 0.9, summary.Miss)
	require.Equal(t, 1.0, summary.Frozen)
	require.Equal(t, Summary{}, New(Log{}).Summary())
}

func TestLateFlowIsScoredFromItsStart(t *testing.T) {
	log := paperLog()
	log.Start, log.Duration, log.Captures = 500*ms, 700*ms, nil
	log.Frames = []Frame{frameAt(500*ms, 525*ms), frameAt(600*ms, 625*ms)}
	summary := New(log).Summary()
	require.Equal(t, 2, summary.CameraFrames)
	require.Equal(t, 80*kbps, summary.Video)
	require.Zero(t, summary.Frozen)
}
