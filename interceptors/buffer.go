package interceptors

import (
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/transport/v5/packetio"
)

const (
	// rtpBufferSize is Pion's own.
	rtpBufferSize = 1_000_000
	// rtcpBufferSize is under Pion's 100 KB, since the buffer fills and stays full when the application does not read.
	rtcpBufferSize = 16_000
)

// tappedBuffer is the RTCP that names one SSRC in one session. The application may still read it.
type tappedBuffer struct {
	tap   *tap
	owner atomic.Pointer[hooks]
	ssrc  uint32

	// writing keeps Brisk's own writes apart from the session's, as an application's buffer expects.
	// It is a lock of its own, since such a write may wait for a read.
	writing sync.Mutex

	mu     sync.Mutex
	closed bool
	// kept is the application's buffer, or else is made by the first read or claim. Pion asks for
	// a buffer for every SSRC that a peer names, and nothing can ever read most of those.
	kept io.ReadWriteCloser
}

func (b *tappedBuffer) Write(packet []byte) (int, error) {
	if len(packet) > 0 {
		if b.owner.Load() == nil {
			b.owner.CompareAndSwap(nil, b.tap.ownerOf(b.ssrc, packet))
		}
		if c := b.owner.Load(); c != nil {
			c.session.include(packet)
			c.conn.HandleRTCP(packet)
		}
	}
	return b.store(packet)
}

func (b *tappedBuffer) store(packet []byte) (int, error) {
	b.mu.Lock()
	kept := b.kept
	b.mu.Unlock()
	if kept == nil {
		return len(packet), nil
	}
	b.writing.Lock()
	defer b.writing.Unlock()
	return kept.Write(packet)
}

// open returns the buffer to read from. Packets are kept from now on.
func (b *tappedBuffer) open() io.ReadWriteCloser {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.kept == nil {
		b.kept = newPacketBuffer(rtcpBufferSize)
		if b.closed {
			_ = b.kept.Close() // It cannot fail.
		}
	}
	return b.kept
}

func (b *tappedBuffer) Close() error {
	if c := b.owner.Load(); c != nil {
		c.hold(b.ssrc, nil)
	}
	b.mu.Lock()
	kept := b.kept
	b.closed = true
	b.mu.Unlock()
	if kept == nil {
		return nil
	}
	return kept.Close()
}

func (b *tappedBuffer) Read(into []byte) (int, error) {
	kept := b.open()
	if len(into) == 1 {
		b.tap.mu.Lock()
		c := b.tap.claims[&into[0]]
		b.tap.mu.Unlock()
		if c != nil {
			b.owner.Store(c)
			c.hold(b.ssrc, b)
			return 0, errClaimed
		}
	}
	return kept.Read(into)
}

// SetReadDeadline keeps RTPSender.SetReadDeadline working.
func (b *tappedBuffer) SetReadDeadline(t time.Time) error {
	if inner, ok := b.open().(interface{ SetReadDeadline(time.Time) error }); ok {
		return inner.SetReadDeadline(t)
	}
	return nil
}

// packetBuffer is what Pion would have made without a factory.
type packetBuffer struct{ *packetio.Buffer }

func newPacketBuffer(size int) packetBuffer {
	buffer := packetio.NewBuffer()
	buffer.SetLimitSize(size)
	return packetBuffer{buffer}
}

func (b packetBuffer) Read(into []byte) (int, error) {
	n, _, err := b.Buffer.Read(into, nil)
	return n, err
}

func (b packetBuffer) Write(packet []byte) (int, error) { return b.Buffer.Write(packet, nil) }
