package conn

import (
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/vidaptive"
)

// streamSettings is what the application has set for a stream, perhaps before it was negotiated.
type streamSettings struct {
	weight float64
	source vidaptive.Size
	onPlan func(vidaptive.Plan)
}

// SetWeight sets the share of the stream with an SSRC.
func (c *Connection) SetWeight(ssrc uint32, weight float64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.settingsOf(ssrc).weight = weight
	c.applySettings(ssrc)
}

// OnPlan sets the function that gets the plan of the stream with an SSRC, now and whenever it changes.
func (c *Connection) OnPlan(ssrc uint32, source vidaptive.Size, handle func(vidaptive.Plan)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	settings := c.settingsOf(ssrc)
	settings.source, settings.onPlan = source, handle
	c.applySettings(ssrc)
	if stream := c.engine.Stream(ssrc); stream != nil && stream.FreeRunning != nil {
		stream.FreeRunning.Repeat()
	}
}

func (c *Connection) settingsOf(ssrc uint32) *streamSettings {
	if c.settings[ssrc] == nil {
		c.settings[ssrc] = &streamSettings{weight: 1}
	}
	return c.settings[ssrc]
}

func (c *Connection) applySettings(ssrc uint32) {
	settings, stream := c.settings[ssrc], c.engine.Stream(ssrc)
	if settings == nil || stream == nil {
		return
	}
	stream.Weight = settings.weight
	if settings.onPlan != nil {
		stream.StartFreeRunning(settings.source)
	} else {
		stream.StopFreeRunning()
	}
	c.wakePump()
}

// callbacks is the state of the application's callbacks.
type callbacks struct {
	// running is set while a goroutine runs them. There is one at most, so they come in order.
	running  bool
	onTarget func(congestion.Rate)
	target   congestion.Rate
}

// OnTarget sets the function that gets the steady bitrate for all video, now and whenever it has moved.
func (c *Connection) OnTarget(handle func(congestion.Rate)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.callbacks.onTarget, c.callbacks.target = handle, 0
	c.notify()
}

// notify runs the pending callbacks on a goroutine of their own, so that a slow one delays no packet. The events that
// it misses are merged.
func (c *Connection) notify() {
	if c.callbacks.running || !c.pumping || c.closed {
		return
	}
	calls := c.takePendingCalls()
	if len(calls) == 0 {
		return
	}
	c.callbacks.running = true
	go func() {
		for _, call := range calls {
			call()
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		c.callbacks.running = false
		c.notify()
	}()
}

func (c *Connection) takePendingCalls() (calls []func()) {
	if handle, target := c.callbacks.onTarget, c.engine.NotifiedTarget(); handle != nil &&
		target != c.callbacks.target {
		c.callbacks.target = target
		calls = append(calls, func() { handle(target) })
	}
	for _, stream := range c.engine.Streams() {
		ssrc, needsKeyframe := stream.SSRC, stream.TakePLI()
		if needsKeyframe {
			calls = append(calls, func() { c.wire.AskForKeyframe(ssrc) })
		}
		plan, changed := stream.FreeRunning.TakePlan()
		if changed {
			handle := c.settings[ssrc].onPlan
			calls = append(calls, func() { handle(plan) })
		}
	}
	return calls
}
