package record

import (
	"bytes"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/app/receive"
)

const (
	// The queue rides out a disk that stalls for most of a minute.
	maxQueuedFrames = 4096
	maxQueuedBytes  = 64 * congestion.MB
	// reportWait is how long the first frames wait for sender reports. A browser's first for sound takes about 2.5 s.
	reportWait = 4 * time.Second
	// sliceWait is how long an H.264 picture waits for further slices, if no other picture follows it.
	sliceWait = 500 * time.Millisecond
)

// Recorder records every track of one session. The disk is written by a goroutine of its own, so that it cannot hold
// up packets.
type Recorder struct {
	notify func(string)

	queue      chan receive.Frame
	queued     atomic.Int64
	overflowed bool
	done       chan struct{}

	// These belong to the goroutine until done is closed.
	held []heldFrame
	// aligning is set until sound and picture each have a sender report, or have waited long enough for one.
	aligning bool
	files    files
	err      error
}

type heldFrame struct {
	receive.Frame
	since time.Time
}

// Start begins a recording, whose file is made when frames come. Both says that the session has sound and picture.
// Notify is told, in a line, of each file's name and of any failure.
func (t *Target) Start(both bool, notify func(string)) *Recorder {
	r := &Recorder{notify: notify, queue: make(chan receive.Frame, maxQueuedFrames), done: make(chan struct{}),
		aligning: both, files: files{target: t, notify: notify}}
	go r.run()
	return r
}

// Write copies a frame to the queue, and never blocks. Calls come one at a time, and none after Close.
func (r *Recorder) Write(frame receive.Frame) {
	if r.overflowed {
		return
	}
	if len(r.queue) == cap(r.queue) || r.queued.Add(int64(len(frame.Data))) > int64(maxQueuedBytes) {
		r.overflowed = true
		close(r.queue)
		return
	}
	frame.Data = bytes.Clone(frame.Data)
	r.queue <- frame
}

// Close writes what is queued. It returns the failure that stopped the recording, if one did.
func (r *Recorder) Close() error {
	if !r.overflowed {
		close(r.queue)
	}
	<-r.done
	return r.err
}

func (r *Recorder) run() {
	defer close(r.done)
	ticker := time.NewTicker(sliceWait)
	defer ticker.Stop()
	for open := true; open; {
		var frame receive.Frame
		select {
		case frame, open = <-r.queue:
			if open {
				r.hold(frame)
			}
		case <-ticker.C:
		}
		r.release(!open)
	}
	if r.overflowed {
		r.fail(fmt.Errorf("cannot record: the disk is too slow: what waits for it is over the limit of %d frames "+
			"or %d MB", maxQueuedFrames, maxQueuedBytes/congestion.MB))
	}
	r.fail(r.files.close(r.err == nil))
}

// hold joins a picture's slices, and gives the frames that came before their track's first report its mapping.
func (r *Recorder) hold(frame receive.Frame) {
	for i := len(r.held) - 1; i >= 0; i-- {
		switch earlier := &r.held[i]; {
		case earlier.SSRC != frame.SSRC:
		case frame.Continues:
			earlier.Data = append(earlier.Data, frame.Data...)
			return
		case earlier.Captured.IsZero() && !frame.Captured.IsZero():
			earlier.Captured = frame.Captured.Add(earlier.Elapsed - frame.Elapsed)
		}
	}
	r.held = append(r.held, heldFrame{frame, time.Now()})
}

// release writes the frames that have nothing more to wait for, or all of them.
func (r *Recorder) release(all bool) {
	reported := func(video bool) bool {
		return slices.ContainsFunc(r.held, func(f heldFrame) bool {
			return f.Codec.IsVideo() == video && !f.Captured.IsZero()
		})
	}
	if r.aligning && len(r.held) > 0 {
		r.aligning = !all && time.Since(r.held[0].since) < reportWait && (!reported(true) || !reported(false))
		if r.aligning {
			return
		}
		for _, frame := range r.held {
			r.files.trackOf(frame.Frame)
		}
	}
	for len(r.held) > 0 {
		frame := r.held[0]
		followed := slices.ContainsFunc(r.held[1:], func(f heldFrame) bool { return f.SSRC == frame.SSRC })
		if frame.Codec == receive.H264 && !all && !followed && time.Since(frame.since) < sliceWait {
			return
		}
		r.held = r.held[1:]
		r.queued.Add(-int64(len(frame.Data)))
		if r.err == nil {
			r.fail(r.files.write(frame.Frame))
		}
	}
}

func (r *Recorder) fail(err error) {
	if err != nil && r.err == nil {
		r.err = err
		r.notify(err.Error())
	}
}
