//go:build interop && cgo

package interop

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/transport/v5"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/app/ingest"
	"github.com/brisk-rtc/brisk/internal/app/peer"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
)

// One lost packet can cost two seconds of frames, so short runs can be compared only if both get the same packets.
func TestTheMediaMTXBehaviourDecodesWhatMediaMTXDoesFromTheSamePackets(t *testing.T) {
	t.Parallel()
	const length = 120
	mirror := &mirror{plain: map[uint16][]byte{}}
	p := trial{
		link:    linkOf(12*congestion.Mbps, 15*time.Millisecond, 0.05),
		options: []brisk.Option{config.Config{OnPacket: mirror.onPacket}.AsOption()},
		beyond:  func(network transport.Net) transport.Net { return mirroredNet{network, mirror} },
	}.publish(t, startMediaMTX(t))
	server := p.span(t, 0, length)
	behaviour := p.sent.matched(&mirror.frames)
	first := slices.IndexFunc(behaviour, func(frame sentFrame) bool { return frame.checksum == server[0].checksum })
	require.InEpsilon(t, count(server).decodable, count(behaviour[first:first+length]).decodable, 0.1)
}

// BenchmarkMediaMTXBehaviour lets the behaviour's own feedback drive the sender, for 50 s beside the real server's.
func BenchmarkMediaMTXBehaviour(b *testing.B) {
	for _, loss := range []float64{0.01, 0.05} {
		b.Run(fmt.Sprint("loss=", loss), func(b *testing.B) {
			tr := trial{link: linkOf(12*congestion.Mbps, 15*time.Millisecond, loss)}
			toServer, toBehaviour := tr.publish(b, startMediaMTX(b)), tr.publish(b, startBehaviour(b, receive.MediaMTX))
			server, behaviour := count(toServer.span(b, 90, 1500)), count(toBehaviour.span(b, 90, 1500))
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(server.frameRate, "server-fps")
			b.ReportMetric(behaviour.frameRate, "behaviour-fps")
			require.InEpsilon(b, server.frameRate, behaviour.frameRate, 0.1)
		})
	}
}

// startBehaviour runs our own receiver on loopback until the test ends.
func startBehaviour(t testing.TB, behaviour receive.Behaviour) server {
	var reader atomic.Pointer[func([]byte)]
	reader.Store(new(func([]byte) {}))
	endpoint := ingest.NewServer(ingest.Config{Network: peer.Loopback(), Receive: receive.Config{
		Behaviour: behaviour, OnFrame: func(frame receive.Frame) { (*reader.Load())(frame.Data) },
	}})
	t.Cleanup(endpoint.Close)
	web := httptest.NewServer(endpoint)
	t.Cleanup(web.Close)
	return server{whip: web.URL + "/whip", read: func(onFrame func([]byte)) { reader.Store(&onFrame) }}
}

// mirror gives a receiver with MediaMTX's habits the plain text of each packet that leaves the link.
type mirror struct {
	mu       sync.Mutex
	plain    map[uint16][]byte
	ssrc     uint32
	receiver *receive.Receiver
	frames   readFrames
}

func (m *mirror) onPacket(out rtpstream.Outgoing) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.plain[binary.BigEndian.Uint16(out.Data[2:])] = bytes.Clone(out.Data)
	if m.receiver == nil {
		m.ssrc = binary.BigEndian.Uint32(out.Data[8:])
		onFrame := func(frame receive.Frame) { m.frames.add(frame.Data) }
		m.receiver = receive.New(receive.Config{Behaviour: receive.MediaMTX, OnFrame: onFrame},
			receive.Stream{SSRC: m.ssrc})
	}
}

func (m *mirror) onArrival(encrypted []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.receiver != nil && len(encrypted) >= 12 && binary.BigEndian.Uint32(encrypted[8:]) == m.ssrc {
		m.receiver.HandleRTP(time.Now(), m.plain[binary.BigEndian.Uint16(encrypted[2:])])
	}
}

type mirroredNet struct {
	transport.Net
	mirror *mirror
}

func (n mirroredNet) ListenUDP(network string, local *net.UDPAddr) (transport.UDPConn, error) {
	socket, err := n.Net.ListenUDP(network, local)
	return mirroredSocket{socket, n.mirror}, err
}

type mirroredSocket struct {
	transport.UDPConn
	mirror *mirror
}

func (s mirroredSocket) WriteTo(data []byte, to net.Addr) (int, error) {
	s.mirror.onArrival(data)
	return s.UDPConn.WriteTo(data, to)
}
