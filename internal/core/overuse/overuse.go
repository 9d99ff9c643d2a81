// Package overuse keeps an encoder within the frame interval, as libwebrtc's overuse detector does. It first makes
// the encoder faster, then lowers the resolution, and goes back when there is room.
package overuse

import "time"

const (
	// Usage is the time spent encoding over the frame interval. Frames vary, so some are missed well below 1.
	highUsage = 0.8
	// A step back doubles the pixels, so usage must be under half of highUsage.
	lowUsage = 0.4
	// Encoding time adds to each frame's delay, so the encoder's speed gives way sooner than the resolution. Its best
	// picture takes up to twice the time of its fast one.
	hurryUsage, relaxUsage = 0.6, 0.28
	// A verdict needs minFrames and minTime, so that a key frame or a short stall does not decide it.
	minFrames = 10
	minTime   = 500 * time.Millisecond
	// The wait before a step back doubles whenever such a step had to be undone within that wait.
	firstRampUpDelay = 4 * time.Second
	maxRampUpDelay   = 2 * time.Minute
	// minPixels is 320x180. An encoder that is too slow for that is waiting for something other than the CPU.
	minPixels = 320 * 180
)

// Detector adapts one encoder. Its zero value restricts nothing.
type Detector struct {
	fast bool
	// limits has a maximum number of pixels for each step down. The last is in force.
	limits []int

	// The frames since windowAt used usage intervals in all.
	windowAt time.Time
	frames   int
	usage    float64
	// overused is set if the last verdict found even the fast encoder too slow.
	overused bool

	// busyAt is the last time that there was no room for a step back.
	busyAt, rampedUpAt time.Time
	rampUpDelay        time.Duration
}

// Fast reports whether the encoder should trade quality for time.
func (d *Detector) Fast() bool { return d.fast }

// MaxPixels returns the largest picture that the encoder keeps up with, or zero if no limit is known.
func (d *Detector) MaxPixels() int {
	if len(d.limits) == 0 {
		return 0
	}
	return d.limits[len(d.limits)-1]
}

// OnEncoded takes how long a frame of a number of pixels took, and the time between the source's frames.
func (d *Detector) OnEncoded(now time.Time, took, interval time.Duration, pixels int) {
	if d.frames == 0 {
		d.windowAt = now
	}
	d.frames++
	d.usage += min(float64(took)/float64(max(interval, 1)), 2*highUsage) // One frame alone proves nothing.
	if d.frames < minFrames || now.Sub(d.windowAt) < minTime {
		return
	}
	usage := d.usage / float64(d.frames)
	d.frames, d.usage, d.rampUpDelay = 0, 0, max(d.rampUpDelay, firstRampUpDelay)
	if usage >= lowUsage || usage >= relaxUsage && len(d.limits) == 0 {
		d.busyAt = now
	}
	// A smaller picture costs much and lasts long, so as in libwebrtc it takes two verdicts in a row.
	confirmed := d.overused && usage > highUsage
	d.overused = d.fast && usage > highUsage && !confirmed
	if confirmed || usage > hurryUsage && !d.fast {
		d.stepDown(now, pixels)
	} else if d.fast && now.Sub(d.busyAt) >= d.rampUpDelay {
		d.stepUp(now)
	}
}

func (d *Detector) stepDown(now time.Time, pixels int) {
	if now.Sub(d.rampedUpAt) < d.rampUpDelay {
		d.rampUpDelay, d.rampedUpAt = min(2*d.rampUpDelay, maxRampUpDelay), time.Time{}
	}
	// A picture over the limit in force has a fixed size, and another limit would do no more.
	if d.fast && pixels > minPixels && (d.MaxPixels() == 0 || pixels <= d.MaxPixels()) {
		d.limits = append(d.limits, pixels-1)
	}
	d.fast = true
}

func (d *Detector) stepUp(now time.Time) {
	d.busyAt, d.rampedUpAt = now, now
	if len(d.limits) > 0 {
		d.limits = d.limits[:len(d.limits)-1]
	} else {
		d.fast = false
	}
}
