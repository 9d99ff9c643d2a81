package rtpstream

import (
	"slices"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/rtpwire"
)

// trimInterval spans the usual time between key frames, whose packets are worth keeping for the next.
const trimInterval = 10 * time.Second

// Pool recycles packets with their buffers, so that the steady state allocates nothing.
type Pool struct {
	free []*Packet
	// unused is the minimum number that were free at any time since trimmedAt.
	unused    int
	trimmedAt time.Time
}

func (pool *Pool) get() *Packet {
	last := len(pool.free) - 1
	if last < 0 {
		return &Packet{wire: rtpwire.Packet{Bytes: make([]byte, 0, congestion.MaxPacket)}}
	}
	p := pool.free[last]
	pool.free[last] = nil
	pool.free, pool.unused = pool.free[:last], min(pool.unused, last)
	return p
}

func (pool *Pool) put(p *Packet) {
	data := p.wire.Bytes[:0]
	*p = Packet{}
	p.wire.Bytes = data
	pool.free = append(pool.free, p)
}

// trim lets the memory of a burst go back to the runtime.
func (pool *Pool) trim(now time.Time) {
	if now.Sub(pool.trimmedAt) >= trimInterval {
		pool.free = slices.Delete(pool.free, 0, pool.unused)
		pool.unused, pool.trimmedAt = len(pool.free), now
	}
}
