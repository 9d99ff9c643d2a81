package source

import (
	"context"
	"io"
	"sync/atomic"
	"time"

	"github.com/brisk-rtc/brisk/internal/app/media"
)

// pace says when frames are played: a live input's as they come, and a file's by their timestamps. A pipe or an HTTP
// stream may be either.
type pace int

const (
	livePace pace = iota
	filePace
	unknownPace
)

const (
	// A live source may start with a burst, so its speed is measured only from judgeFrom to judgeAt. One that runs
	// fileSpeed times as fast as its timestamps is a file.
	judgeFrom, judgeAt = 400 * time.Millisecond, time.Second
	fileSpeed          = 1.15
)

// judge watches how an input's first frames come, for up to a second.
func (in *input) judge(ctx context.Context) pace {
	start := time.Now()
	var burstEnd time.Duration
	var burstCount int
	for sleep(ctx, 10*time.Millisecond) {
		in.mu.Lock()
		first, timing, newest, count := in.clock.first, in.clock.timing, in.newest, in.count
		in.mu.Unlock()
		elapsed, full := time.Since(start), len(in.frames) == cap(in.frames)
		isLive := false
		switch {
		case isClosed(in.ended):
		case !full && elapsed < judgeAt:
			if elapsed <= judgeFrom {
				burstEnd, burstCount = newest, count
			}
			continue
		case timing == media.NoTiming: // A file's writer is ahead of the decoder, and keeps nobody waiting.
			isLive = !in.isPipe || time.Duration(in.writer.waited.Load()) > maxLag
		case full:
			isLive = newest-first < 3*elapsed/2
		case count == burstCount: // Silence after a burst is a file whose writer has yet to close the pipe.
			isLive = count == 1
		default:
			// The last frame is left out, since the span may hold one more frame than it has intervals.
			frames := float64(count - burstCount)
			isLive = float64(newest-burstEnd)*(frames-1)/frames < fileSpeed*float64(elapsed-judgeFrom)
		}
		if isLive {
			return livePace
		}
		break
	}
	return filePace
}

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}

// waitMeter measures how long a pipe's writer keeps its reader waiting, once it has begun to write.
type waitMeter struct {
	io.Reader
	begun  bool
	waited atomic.Int64
}

func (m *waitMeter) Read(into []byte) (int, error) {
	start := time.Now()
	n, err := m.Reader.Read(into)
	if m.begun {
		m.waited.Add(int64(time.Since(start)))
	}
	m.begun = true
	return n, err
}
