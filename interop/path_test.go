//go:build interop

package interop

import (
	"math/rand/v2"
	"net"
	"slices"
	"sync"

	"github.com/pion/rtp"
)

// lossyPath is the sender's only socket. It loses the RTP packets that a test picks.
type lossyPath struct {
	net.PacketConn

	mu    sync.Mutex
	loses func(rtp.Header) bool
	lost  []rtp.Header
}

// lose sets which packets are lost from now on. The function's calls come one at a time.
func (p *lossyPath) lose(which func(rtp.Header) bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.loses = which
}

func (p *lossyPath) losses() []rtp.Header {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.lost)
}

func (p *lossyPath) WriteTo(data []byte, to net.Addr) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	var header rtp.Header
	_, err := header.Unmarshal(data)
	// RTCP's packet types read as payload types 64 to 95 (RFC 5761).
	isRTP := err == nil && header.Version == 2 && (header.PayloadType < 64 || header.PayloadType > 95)
	if isRTP && p.loses != nil && p.loses(header) {
		p.lost = append(p.lost, header.Clone())
		return len(data), nil
	}
	return p.PacketConn.WriteTo(data, to)
}

func atRandom(share float64) func(rtp.Header) bool {
	random := rand.New(rand.NewPCG(1, 2))
	return func(rtp.Header) bool { return random.Float64() < share }
}
