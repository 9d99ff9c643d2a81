package interceptors

import (
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/internal/engine"
	"github.com/brisk-rtc/brisk/vidaptive"
)

// Connection is the engine of one PeerConnection, behind a lock.
type Connection struct {
	factory *Factory
	id      string
	rtcp    interceptor.RTCPWriter
	session sessionMemory
	// peer is nil unless the application has shown it.
	peer atomic.Pointer[webrtc.PeerConnection]

	// wake holds a token while the pump has news to look at.
	wake chan struct{}
	stop chan struct{}

	// mu is never held during I/O. The clock is read under it, so that the engine's time never falls.
	mu      sync.Mutex
	engine  *engine.Engine
	limiter *limiter
	writers map[*engine.Stream]interceptor.RTPWriter
	// ready is set once SRTP is up. Until then Pion drops what is written, and so does Brisk,
	// or the first key frame would be spent on nobody.
	ready, closed bool
	// upSince is when SRTP was first seen to be up without a claim having come through.
	upSince  time.Time
	complain sync.Once
}

func newConnection(f *Factory, id string) *Connection {
	limiter := newLimiter(&knownClients, f.config)
	return &Connection{
		factory: f, id: id, wake: make(chan struct{}, 1), stop: make(chan struct{}),
		engine:  engine.New(f.config.Engine(limiter, rand.Uint64())),
		limiter: limiter,
		writers: map[*engine.Stream]interceptor.RTPWriter{},
	}
}

func (c *Connection) claim(reader interceptor.RTCPReader) {
	if !c.factory.tap.claim(reader, c) {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.ready && !c.closed {
		c.ready = true
		go c.pump()
	}
}

func (c *Connection) addStream(config engine.StreamConfig, writer interceptor.RTPWriter) interceptor.RTPWriter {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return writer
	}
	stream := c.engine.AddStream(config)
	c.writers[stream] = writer
	for _, ssrc := range repairSSRCs(stream) {
		c.factory.tap.addSender(ssrc, c)
	}
	return interceptor.RTPWriterFunc(func(header *rtp.Header, payload []byte, _ interceptor.Attributes) (int, error) {
		if err := c.write(stream, header, payload); err != nil {
			return 0, err
		}
		return header.MarshalSize() + len(payload), nil
	})
}

func repairSSRCs(stream *engine.Stream) []uint32 {
	var ssrcs []uint32
	for _, ssrc := range []uint32{stream.Config().RTXSSRC, stream.Config().FECSSRC} {
		if ssrc != 0 {
			ssrcs = append(ssrcs, ssrc)
		}
	}
	return ssrcs
}

func (c *Connection) removeStream(ssrc uint32) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if stream := c.engine.Stream(ssrc); stream != nil {
		c.remove(stream)
	}
}

func (c *Connection) remove(stream *engine.Stream) {
	c.engine.RemoveStream(stream)
	delete(c.writers, stream)
	for _, ssrc := range repairSSRCs(stream) {
		c.factory.tap.removeSender(ssrc, c)
	}
}

func (c *Connection) close() {
	c.factory.forget(c)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return
	}
	c.closed = true
	close(c.stop)
	c.limiter.close()
	for stream := range c.writers {
		c.remove(stream)
	}
}

// Done is closed when the PeerConnection is.
func (c *Connection) Done() <-chan struct{} { return c.stop }

func (c *Connection) write(stream *engine.Stream, header *rtp.Header, payload []byte) error {
	c.mu.Lock()
	if !c.ready {
		c.mu.Unlock()
		return c.checkSetup(header.SSRC)
	}
	err := stream.Write(time.Now(), header, payload)
	c.mu.Unlock()
	c.nudge()
	if errors.Is(err, engine.ErrRemoved) {
		// As in Pion, a write that races with the track's removal is no error.
		return nil
	}
	return err
}

func (c *Connection) onRTCP(packet []byte) {
	c.mu.Lock()
	c.engine.HandleRTCP(time.Now(), packet)
	c.mu.Unlock()
	c.nudge()
}

func (c *Connection) nudge() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

// Plan decides on a camera frame of the stream with an SSRC, whose media section mid names.
// Until the stream can be sent, every frame is skipped.
func (c *Connection) Plan(ssrc uint32, mid string, frame vidaptive.Frame) vidaptive.Plan {
	c.mu.Lock()
	stream := c.engine.Stream(ssrc)
	if stream == nil || !c.ready {
		c.mu.Unlock()
		if stream != nil {
			_ = c.checkSetup(ssrc) // It logs what it finds.
		}
		return vidaptive.Plan{Skip: true, Size: frame.Size}
	}
	if stream.Config().MID != mid {
		stream.SetMID(mid)
	}
	plan := stream.Plan(time.Now(), frame)
	c.mu.Unlock()
	c.nudge()
	return plan
}

// Stats returns the connection's statistics.
func (c *Connection) Stats() engine.Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.engine.Stats(time.Now())
}

// StreamStats returns the statistics of the stream with an SSRC, and whether it is being sent.
func (c *Connection) StreamStats(ssrc uint32) (engine.StreamStats, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if stream := c.engine.Stream(ssrc); stream != nil {
		return stream.Stats(time.Now()), true
	}
	return engine.StreamStats{}, false
}
