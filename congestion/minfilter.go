package congestion

import "time"

// minFilterSlots is the resolution of a MinFilter: a sample outlives its window by at most one slot.
const minFilterSlots = 8

// MinFilter tracks the least delay of a sliding window in constant memory. The zero value is empty.
type MinFilter struct {
	slots  [minFilterSlots + 1]minSlot
	newest int
	least  time.Duration
}

type minSlot struct {
	opened time.Time
	least  time.Duration
}

// Add takes a sample, and returns the least of those in the window that ends now.
// The window may differ from call to call.
func (f *MinFilter) Add(now time.Time, sample, window time.Duration) time.Duration {
	width := window / minFilterSlots
	if slot := &f.slots[f.newest]; !slot.opened.IsZero() && now.Sub(slot.opened) <= width {
		slot.least = min(slot.least, sample)
		f.least = min(f.least, sample)
		return f.least
	}
	f.newest = (f.newest + 1) % len(f.slots)
	f.slots[f.newest] = minSlot{opened: now, least: sample}
	f.least = sample
	for _, slot := range f.slots {
		if !slot.opened.IsZero() && now.Sub(slot.opened) <= window+width {
			f.least = min(f.least, slot.least)
		}
	}
	return f.least
}

// Min returns what the last Add returned, or zero before the first.
func (f *MinFilter) Min() time.Duration { return f.least }
