package freerun

import (
	"cmp"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

const (
	// overshootFrames is how many frames the overshoot is averaged over.
	overshootFrames = 8
	// maxOvershoot bounds the correction, for an encoder that is at its coarsest quantizer or ignores the bitrate.
	maxOvershoot = 3
	// overshootTolerance is within the headroom that TargetShare leaves.
	overshootTolerance = 1.05
	// keyframeGain is the weight of the last key frame, since they are few.
	keyframeGain = 0.5
	// keyframeWait is how long after the request a key frame may come: the most that an encoder may hold.
	keyframeWait = 250 * time.Millisecond
)

// encoderModel learns by how much an encoder exceeds its bitrate, and how large its key frames are. An encoder that is
// slow to follow a falling bitrate exceeds it meanwhile, so the same correction speeds that up.
type encoderModel struct {
	// made and asked are mean sizes of recent frames. Key frames are left out, since no bitrate predicts their size.
	made, asked float64
	// keyframeRatio is the size of recent key frames over that asked for a frame, or zero before the first.
	keyframeRatio float64
	// keyframeBy is when a requested key frame is given up on. It is zero once the frame has come.
	keyframeBy time.Time
	// frame is the size so far of the frame being written, and keyframes the stream's count before it.
	frame     congestion.Bytes
	keyframes int64
}

func (m *encoderModel) onWritten(payload congestion.Bytes, endsFrame bool, keyframes int64, asked congestion.Bytes) {
	m.frame += payload
	if !endsFrame {
		return
	}
	if keyframes != m.keyframes && asked > 0 {
		ratio := float64(m.frame) / float64(asked)
		m.keyframeRatio = ratio + (1-keyframeGain)*(cmp.Or(m.keyframeRatio, ratio)-ratio)
		m.keyframeBy = time.Time{}
	} else if asked > 0 {
		m.made += (float64(m.frame) - m.made) / overshootFrames
		m.asked += (float64(asked) - m.asked) / overshootFrames
	}
	m.frame, m.keyframes = 0, keyframes
}

func (m *encoderModel) onKeyframeRequested(now time.Time) { m.keyframeBy = now.Add(keyframeWait) }

// keyframeCut returns the share of a frame's size to ask for, so that a requested key frame takes no more than room.
func (m *encoderModel) keyframeCut(now time.Time, asked, room congestion.Bytes) float64 {
	expected := asked.Scale(m.keyframeRatio)
	if !now.Before(m.keyframeBy) || expected <= room {
		return 1
	}
	return float64(room) / float64(expected)
}

// overshoot returns what to divide the bitrate by.
func (m *encoderModel) overshoot() float64 {
	return min(max(m.made/max(m.asked, 1)/overshootTolerance, 1), maxOvershoot)
}
