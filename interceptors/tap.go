package interceptors

import (
	"errors"
	"io"
	"reflect"
	"slices"
	"sync"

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
	// inner is the application's own factory, or nil.
	inner bufferFactory

	mu sync.Mutex
	// claims has the connections whose claiming read is under way, by the address that it reads into.
	claims map[*byte]*hooks
	// senders has the connections that send repair on an SSRC.
	senders map[uint32][]*hooks
}

// errClaimed ends a claiming read.
var errClaimed = errors.New("claimed")

// tapOver returns a new tap over an application's factory, or the tap that the factory already is.
// A server may register once for each connection with the same settings, and taps over taps would pile up.
func tapOver(inner bufferFactory) *tap {
	t := &tap{inner: inner, claims: map[*byte]*hooks{}, senders: map[uint32][]*hooks{}}
	if reflect.ValueOf(inner).Pointer() == reflect.ValueOf(t.newBuffer).Pointer() {
		if probe, ok := inner(whoseFactory, 0).(*tappedBuffer); ok {
			return probe.tap
		}
	}
	return t
}

// whoseFactory is a packet type that Pion never uses. A tap's factory answers it with a buffer that points to the tap.
const whoseFactory packetio.BufferPacketType = -1

func (t *tap) newBuffer(kind packetio.BufferPacketType, ssrc uint32) io.ReadWriteCloser {
	var buffer io.ReadWriteCloser
	switch {
	case kind == whoseFactory:
		return &tappedBuffer{tap: t}
	case t.inner != nil:
		buffer = t.inner(kind, ssrc)
	case kind != packetio.RTCPBufferPacket:
		buffer = newPacketBuffer(rtpBufferSize)
	}
	if kind != packetio.RTCPBufferPacket {
		return buffer
	}
	return &tappedBuffer{kept: buffer, tap: t, ssrc: ssrc}
}

// claim ties the buffer behind reader to a connection. It waits until SRTP is up, and reports whether it is.
func (t *tap) claim(reader interceptor.RTCPReader, c *hooks) bool {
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

// addSender takes a stream's RTX and FEC SSRCs, which are zero where there is none.
func (t *tap) addSender(c *hooks, ssrcs [2]uint32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, ssrc := range ssrcs {
		if ssrc != 0 {
			t.senders[ssrc] = append(t.senders[ssrc], c)
		}
	}
}

func (t *tap) removeSender(c *hooks, ssrcs [2]uint32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, ssrc := range ssrcs {
		t.senders[ssrc] = slices.DeleteFunc(t.senders[ssrc], func(other *hooks) bool { return other == c })
		if len(t.senders[ssrc]) == 0 {
			delete(t.senders, ssrc)
		}
	}
}

// ownerOf returns the connection that sends on ssrc and whose session decrypted packet, or nil.
func (t *tap) ownerOf(ssrc uint32, packet []byte) *hooks {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, c := range t.senders[ssrc] {
		if c.session.overlaps(packet) {
			return c
		}
	}
	return nil
}
