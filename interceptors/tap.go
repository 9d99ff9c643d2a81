package interceptors

import (
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pion/interceptor"
	"github.com/pion/transport/v5/packetio"
)

// bufferFactory is the type of webrtc.SettingEngine.BufferFactory.
type bufferFactory = func(packetio.BufferPacketType, uint32) io.ReadWriteCloser

// tap sees all decrypted RTCP of an API's connections, and gives each packet to its own connection.
//
// An interceptor cannot do that. Pion passes it only the RTCP that names a media SSRC, and only
// while the application reads; but browsers name the SSRC of the last packet they got, which is
// often RTX. The buffer factory sees everything, yet is told only an SSRC, which any peer may name.
// So a buffer must prove whose it is:
//
//   - That of a media SSRC is claimed by a read through the connection's own RTCP reader.
//   - Any other is known by where its packets lie. Each SRTCP session decrypts into one array of its
//     own, so a packet that overlaps those of a claimed buffer is from the same session.
//
// If Pion changes either, feedback goes unheard rather than astray, and the tests say so.
type tap struct {
	inner bufferFactory

	mu sync.Mutex
	// claims has the connections whose claiming read is under way, by the address that it reads into.
	claims map[*byte]*Connection
	// senders has the connections that send repair on an SSRC.
	senders map[uint32][]*Connection
}

// errClaimed ends a claiming read.
var errClaimed = errors.New("claimed")

func newTap(inner bufferFactory) *tap {
	if inner == nil {
		inner = newPacketBuffer
	}
	return &tap{inner: inner, claims: map[*byte]*Connection{}, senders: map[uint32][]*Connection{}}
}

func (t *tap) newBuffer(kind packetio.BufferPacketType, ssrc uint32) io.ReadWriteCloser {
	buffer := t.inner(kind, ssrc)
	if kind != packetio.RTCPBufferPacket {
		return buffer
	}
	return &tappedBuffer{ReadWriteCloser: buffer, tap: t, ssrc: ssrc}
}

// claim ties the buffer behind reader to a connection. It waits until SRTP is up, and reports whether it is.
func (t *tap) claim(reader interceptor.RTCPReader, c *Connection) bool {
	token := make([]byte, 1)
	t.mu.Lock()
	t.claims[&token[0]] = c
	t.mu.Unlock()

	_, _, err := reader.Read(token, nil)

	t.mu.Lock()
	delete(t.claims, &token[0])
	t.mu.Unlock()
	return errors.Is(err, errClaimed)
}

func (t *tap) addSender(ssrc uint32, c *Connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.senders[ssrc] = append(t.senders[ssrc], c)
}

func (t *tap) removeSender(ssrc uint32, c *Connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.senders[ssrc] = slices.DeleteFunc(t.senders[ssrc], func(other *Connection) bool { return other == c })
	if len(t.senders[ssrc]) == 0 {
		delete(t.senders, ssrc)
	}
}

// ownerOf returns the connection that sends on ssrc and whose session decrypted packet, or nil.
func (t *tap) ownerOf(ssrc uint32, packet []byte) *Connection {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, c := range t.senders[ssrc] {
		if c.session.overlaps(packet) {
			return c
		}
	}
	return nil
}

// tappedBuffer is the RTCP that names one SSRC in one session. The application may still read it.
type tappedBuffer struct {
	io.ReadWriteCloser
	tap   *tap
	ssrc  uint32
	owner atomic.Pointer[Connection]
}

func (b *tappedBuffer) Write(packet []byte) (int, error) {
	if len(packet) > 0 {
		if b.owner.Load() == nil {
			b.owner.CompareAndSwap(nil, b.tap.ownerOf(b.ssrc, packet))
		}
		if c := b.owner.Load(); c != nil {
			c.session.include(packet)
			c.onRTCP(packet)
		}
	}
	return b.ReadWriteCloser.Write(packet)
}

func (b *tappedBuffer) Read(into []byte) (int, error) {
	if len(into) == 1 {
		b.tap.mu.Lock()
		c := b.tap.claims[&into[0]]
		b.tap.mu.Unlock()
		if c != nil {
			b.owner.Store(c)
			return 0, errClaimed
		}
	}
	return b.ReadWriteCloser.Read(into)
}

// SetReadDeadline keeps RTPSender.SetReadDeadline working.
func (b *tappedBuffer) SetReadDeadline(t time.Time) error {
	if inner, ok := b.ReadWriteCloser.(interface{ SetReadDeadline(time.Time) error }); ok {
		return inner.SetReadDeadline(t)
	}
	return nil
}

// sessionMemory is the part of a session's read array in which packets have been seen.
// Addresses are only compared, never turned back into pointers.
type sessionMemory struct {
	mu sync.Mutex
	// held keeps the array alive, so that its addresses cannot pass to another session.
	held     *byte
	from, to uintptr
}

// sessionArraySize is the size of the array that pion/srtp reads into.
const sessionArraySize = 8192

func addressesOf(packet []byte) (from, to uintptr) {
	from = uintptr(unsafe.Pointer(&packet[0]))
	return from, from + uintptr(len(packet))
}

func (m *sessionMemory) include(packet []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	from, to := addressesOf(packet)
	if max(to, m.to)-min(from, m.from) > sessionArraySize {
		m.held, m.from, m.to = &packet[0], from, to
	}
	m.from, m.to = min(from, m.from), max(to, m.to)
}

func (m *sessionMemory) overlaps(packet []byte) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	from, to := addressesOf(packet)
	return from < m.to && m.from < to
}

// packetBuffer is what Pion would have made without a factory.
type packetBuffer struct{ *packetio.Buffer }

func newPacketBuffer(kind packetio.BufferPacketType, _ uint32) io.ReadWriteCloser {
	buffer := packetio.NewBuffer()
	buffer.SetLimitSize(1_000_000)
	if kind == packetio.RTCPBufferPacket {
		// Smaller than Pion's 100 KB, since it fills and stays full when the application does not read.
		buffer.SetLimitSize(16_000)
	}
	return packetBuffer{buffer}
}

func (b packetBuffer) Read(into []byte) (int, error) {
	n, _, err := b.Buffer.Read(into, nil)
	return n, err
}

func (b packetBuffer) Write(packet []byte) (int, error) { return b.Buffer.Write(packet, nil) }
