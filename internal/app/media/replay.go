package media

import (
	"cmp"
	"io"
	"sync"
	"sync/atomic"
)

// maxReplay is far more than ffmpeg reads before its first picture, if it is going to find one.
const maxReplay = 256 << 20

// replay keeps the start of a stream, so that ffmpeg can be started on it again with other options.
type replay struct {
	in io.Reader
	// settled is set once ffmpeg will not be started again.
	settled atomic.Bool

	mu      sync.Mutex
	kept    []byte
	to      io.WriteCloser
	reading bool
}

// copyTo writes the stream from its start, until it ends or to fails.
func (r *replay) copyTo(to io.WriteCloser) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.to = to
	_, err := to.Write(r.kept)
	if r.reading {
		return // An earlier call is in a read, which cannot be interrupted. It will go on with the new writer.
	}
	for buffer := make([]byte, 256<<10); err == nil; {
		r.reading = true
		r.mu.Unlock()
		n, ended := r.in.Read(buffer)
		r.mu.Lock()
		r.reading = false
		if r.settled.Load() || len(r.kept) > maxReplay {
			r.kept = nil
		} else {
			r.kept = append(r.kept, buffer[:n]...)
		}
		_, err = r.to.Write(buffer[:n])
		err = cmp.Or(err, ended)
	}
	_ = r.to.Close() // A pipe has nothing to flush.
}
