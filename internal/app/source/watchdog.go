package source

import (
	"sync"
	"time"
)

// A live input may be silent for four times its longest gap so far, within these bounds. It may send a picture only
// now and then, so a session has learningTime in which to show its gaps.
const minPatience, maxPatience, learningTime = 3 * time.Second, time.Minute, 20 * time.Second

// watchdog notices an input that has gone silent. A camera that loses power closes no connection.
type watchdog struct {
	mu             sync.Mutex
	timer          *time.Timer
	firstAt, fedAt time.Time
	longest, limit time.Duration
}

// watch calls onSilence if a session falls silent. A session that has yet to send is waiting for its source.
func (w *watchdog) watch(onSilence func(time.Duration)) (stop func() bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.fedAt = time.Time{}
	w.timer = time.AfterFunc(time.Hour, func() {
		w.mu.Lock()
		limit := w.limit
		w.mu.Unlock()
		onSilence(limit)
	})
	w.timer.Stop()
	return w.timer.Stop
}

// feed takes a sign of life.
func (w *watchdog) feed() {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := time.Now()
	if w.fedAt.IsZero() {
		w.firstAt, w.fedAt = now, now
	}
	w.longest, w.fedAt = max(w.longest, now.Sub(w.fedAt)), now
	w.limit = min(max(4*w.longest, minPatience, learningTime-now.Sub(w.firstAt)), maxPatience)
	w.timer.Reset(w.limit)
}
