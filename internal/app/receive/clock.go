package receive

import "time"

// In this package the zero time means "never".

func isDue(at, now time.Time) bool { return !at.IsZero() && !at.After(now) }

// nextTick returns when a timer that fired at last, and fires each period, first fires after now.
func nextTick(last, now time.Time, period time.Duration) time.Time {
	return last.Add((now.Sub(last)/period + 1) * period)
}

// firstCycle is added to a stream's first sequence number, so that older ones stay above zero,
// and zero can mean "none".
const firstCycle = 1 << 16

// ticksToDuration converts a span of an RTP clock, without overflow however long the stream.
func ticksToDuration(ticks, clockRate int64) time.Duration {
	return time.Duration(ticks/clockRate)*time.Second +
		time.Duration(ticks%clockRate)*time.Second/time.Duration(clockRate)
}
