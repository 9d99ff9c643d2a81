package ingest

import (
	"context"
	"io"

	"github.com/pion/transport/v5/packetio"
)

// maxTaps ends a session that keeps inventing SSRCs, for each of which Pion keeps state.
const maxTaps = 32 * maxTracks

// tap stands in for the buffer that Pion keeps for each SSRC. Pion writes each packet to it as soon
// as it is decrypted, whatever its SSRC. Pion's own readers get nothing.
type tap struct {
	handle func([]byte)
	life   context.Context
	end    context.CancelFunc
}

func (s *Session) newTap(kind packetio.BufferPacketType, _ uint32) io.ReadWriteCloser {
	if s.taps.Add(1) > maxTaps {
		s.conn.End()
	}
	t := &tap{handle: s.handleRTP}
	t.life, t.end = context.WithCancel(s.conn.Context())
	if kind == packetio.RTCPBufferPacket {
		t.handle = s.handleRTCP
	}
	return t
}

func (t *tap) Write(packet []byte) (int, error) {
	t.handle(packet)
	return len(packet), nil
}

func (t *tap) Read([]byte) (int, error) {
	<-t.life.Done()
	return 0, io.EOF
}

func (t *tap) Close() error {
	t.end()
	return nil
}
