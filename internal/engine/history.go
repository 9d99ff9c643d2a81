package engine

import (
	"time"

	"github.com/gammazero/deque"
)

const (
	// keepSettled is how long a packet is kept when nothing says that it is still missing.
	keepSettled = time.Second
	// keepUnacked outlasts the outages of a cellular link, after which its packets are asked for.
	keepUnacked = 10 * time.Second
	// maxHistory is about a second at 100 Mbps.
	maxHistory = 10_000
)

// history holds a stream's sent packets for resending.
type history struct {
	bySeq  map[int64]*packet
	inSent deque.Deque[*packet]
	// newest is the highest sequence number sent.
	newest int64
}

func (h *history) add(p *packet) {
	if h.bySeq == nil {
		h.bySeq, h.newest = map[int64]*packet{}, p.seq
	}
	h.bySeq[p.seq] = p
	h.inSent.PushBack(p)
	h.newest = max(h.newest, p.seq)
}

// find returns the packet with a sequence number, or nil.
func (h *history) find(seq int64) *packet { return h.bySeq[seq] }

// expire forgets what will not be asked for. Without acks, every packet counts as settled.
func (h *history) expire(now time.Time, hasAcks bool, pool *packetPool) {
	for h.inSent.Len() > 0 {
		p := h.inSent.Front()
		keep := keepSettled
		if hasAcks && !p.acked {
			keep = keepUnacked
		}
		if now.Sub(p.sentAt) < keep && h.inSent.Len() <= maxHistory {
			return
		}
		h.inSent.PopFront()
		if h.bySeq[p.seq] == p {
			delete(h.bySeq, p.seq)
		}
		pool.put(p)
	}
}

// packetRef names a sent packet without holding it, since history may recycle it at any time.
type packetRef struct {
	stream *Stream
	seq    int64
}

func (p *packet) ref() packetRef { return packetRef{p.stream, p.seq} }

// get returns the packet, or nil if it is forgotten or the reference is empty.
func (r packetRef) get() *packet {
	if r.stream == nil {
		return nil
	}
	return r.stream.history.find(r.seq)
}
