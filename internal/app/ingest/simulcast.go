package ingest

import (
	"time"

	"github.com/brisk-rtc/brisk/internal/app/receive"
)

// layerTimeout is how long a layer may be silent, while another is not, before it counts as switched off.
const layerTimeout = 500 * time.Millisecond

// layerSelector makes one video of a simulcast: the largest layer that is being sent.
type layerSelector struct {
	// offered counts the layers in the offer, and layers has the SSRC of each that has sent a packet.
	offered int
	layers  []uint32
	// latest has each layer's last frame, and firstAt is when the first of any came.
	latest  map[uint32]receive.Frame
	firstAt time.Time
	// source is the last frame that was passed on as it came, and out is what was made of it.
	source, out receive.Frame
}

// pass returns a frame of any layer as one of the single video, or false if it is left out.
func (l *layerSelector) pass(frame receive.Frame, requestKeyframe func(time.Time)) (receive.Frame, bool) {
	const clockRate = 90_000
	if l.latest == nil {
		l.latest, l.firstAt = map[uint32]receive.Frame{}, frame.At
	}
	l.latest[frame.SSRC] = frame
	out := frame
	step, ticks := frame.Elapsed-l.source.Elapsed, frame.Timestamp-l.source.Timestamp
	if frame.SSRC != l.source.SSRC {
		if !l.isLargest(frame) {
			return out, false
		}
		if !frame.Keyframe {
			requestKeyframe(frame.At)
			return out, false
		}
		// Each layer has an RTP clock of its own, so arrival times bridge the change.
		step = max(frame.At.Sub(l.source.At), time.Millisecond)
		ticks = uint32(step.Seconds() * clockRate)
	}
	if l.out.SSRC != 0 {
		out.SSRC, out.Elapsed, out.Timestamp = l.out.SSRC, l.out.Elapsed+step, l.out.Timestamp+ticks
	}
	l.source, l.out = frame, out
	return out, true
}

// isLargest is false at the start until every layer has had time to show, since players size a file by its first frame.
func (l *layerSelector) isLargest(frame receive.Frame) bool {
	for ssrc, other := range l.latest {
		larger := other.Width*other.Height - frame.Width*frame.Height
		if frame.At.Sub(other.At) < layerTimeout && (larger > 0 || larger == 0 && ssrc == l.source.SSRC) {
			return false
		}
	}
	return len(l.latest) >= l.offered || frame.At.Sub(l.firstAt) >= layerTimeout
}
