package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/brisk-rtc/brisk/internal/app/media"
	"github.com/brisk-rtc/brisk/internal/app/rtsp"
)

// The wait before a live input is tried again doubles between these. A camera is near, and has few clients.
const minRedial, maxRedial = 250 * time.Millisecond, time.Second

// run reads until the input is over or ctx ends.
func (in *input) run(ctx context.Context) {
	defer close(in.ended)
	for wait := minRedial; ; {
		before := in.framesRead()
		err := in.readOnce(ctx)
		pace, worked := in.currentPace(), in.framesRead() > before
		if pace == filePace && in.config.Loop && err == nil && worked {
			in.offset = in.end - min(in.clock.first, 0)
			continue
		}
		if ctx.Err() != nil || !in.worthRetrying(pace, err) {
			if err != nil {
				in.err = in.describe(err)
			}
			return
		}
		if worked {
			wait = minRedial
		}
		in.setDown(cmp.Or(err, errors.New("it ended the stream")))
		if !sleep(ctx, wait) {
			return
		}
		wait = min(2*wait, maxRedial)
	}
}

func (in *input) readOnce(ctx context.Context) error {
	session, end := context.WithCancelCause(ctx)
	defer end(nil)
	in.session = session
	defer in.watchdog.watch(func(silence time.Duration) {
		if !in.isPipe && in.currentPace() == livePace {
			end(fmt.Errorf("it has sent nothing for %.0f s", silence.Seconds()))
		}
	})()
	err := in.read(session)
	return cmp.Or(context.Cause(session), err)
}

func (in *input) worthRetrying(pace pace, err error) bool {
	for _, final := range []error{rtsp.ErrRefused, media.ErrBadURL, media.ErrCannotCopy, media.ErrNoFFmpeg} {
		if errors.Is(err, final) {
			return false
		}
	}
	if in.framesRead() == 0 {
		return in.config.Retry && !in.isPipe && pace != filePace
	}
	return !in.isPipe && pace == livePace
}

func (in *input) setDown(cause error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if !in.isDown {
		in.config.Warn(in.describe(cause).Error() + "; waiting for it")
	}
	in.isDown = true
}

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
