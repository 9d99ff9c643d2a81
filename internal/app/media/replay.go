package media

import (
	"io"
	"sync"
	"sync/atomic"
)

// maxReplay is far more than ffmpeg reads before its first picture, if it is going to find one.
const maxReplay = 256 << 20

// replay keeps the start of a stream, so that ffmpeg can be started on it again with other options.
type replay struct {
	// in is nil if the stream is all kept.
	in io.Reader
	// settled is set once no other reader will be made.
	settled atomic.Bool

	// reading is held during a read of in, which cannot be interrupted. What it gets is kept for the next reader.
	reading sync.Mutex
	mu      sync.Mutex
	kept    []byte
}

// copyTo writes the stream from its start, until it ends or to fails.
func (r *replay) copyTo(to io.Writer) {
	buffer := make([]byte, 256<<10)
	for offset := 0; ; {
		n, err := r.readAt(buffer, offset)
		offset += n
		if _, failed := to.Write(buffer[:n]); failed != nil || err != nil {
			return
		}
	}
}

func (r *replay) readAt(into []byte, offset int) (int, error) {
	if n := r.readKept(into, offset); n > 0 {
		return n, nil
	} else if r.in == nil {
		return 0, io.EOF
	}
	r.reading.Lock()
	defer r.reading.Unlock()
	if n := r.readKept(into, offset); n > 0 {
		return n, nil
	}
	n, err := r.in.Read(into)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.settled.Load() || offset > maxReplay {
		r.kept = nil
	} else {
		r.kept = append(r.kept, into[:n]...)
	}
	return n, err
}

func (r *replay) readKept(into []byte, offset int) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return copy(into, r.kept[min(offset, len(r.kept)):])
}
