// Package enginetest runs an engine with any number of streams over an emulated link, in virtual time.
package enginetest

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/internal/core/codec"
	"github.com/brisk-rtc/brisk/internal/core/engine"
	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
	"github.com/brisk-rtc/brisk/internal/core/steer"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
	"github.com/brisk-rtc/brisk/vidaptive"
)

const (
	// Step is how far the clock moves at a time.
	Step = time.Millisecond
	// FrameInterval is about 30 fps, in whole steps.
	FrameInterval  = 33 * Step
	transportSeqID = 3
	ssrcAt         = 8
)

// Epoch is when every run begins.
var Epoch = time.Date(2025, time.January, 1, 0, 0, 0, 0, time.UTC)

// HD is the usual source.
var HD = vidaptive.Size{Width: 1280, Height: 720}

// Call is a sender, a link, and a receiver that behaves like a browser.
type Call struct {
	*engine.Engine
	Elapsed time.Duration
	// OnPacket, if set, sees each packet as it leaves.
	OnPacket func(rtpstream.Outgoing)
	// Drop, if set, picks packets that do not reach the link.
	Drop func(rtpstream.Outgoing) bool
	// OnRTCP, if set, sees each packet from the receiver before the engine does.
	OnRTCP func([]byte)
	// Unread, if set, is a track whose packets the receiver takes no notice of.
	Unread *Track

	t        *testing.T
	link     *link.Link
	receiver *receive.Receiver
	tracks   []*Track
	hash     rtctest.PacketHash
}

// NewCall returns a call with no tracks, from a default sender over a link with 25 ms each way.
func NewCall(t *testing.T, capacity link.Capacity) *Call {
	return NewCallWith(t, config.Config{}, link.Config{Capacity: capacity, Delay: 25 * time.Millisecond})
}

// NewCallWith returns a call with no tracks, from any sender over any link.
func NewCallWith(t *testing.T, settings config.Config, path link.Config) *Call {
	network, err := link.New(path)
	require.NoError(t, err)
	c := &Call{Engine: engine.New(Epoch, settings, Controller(settings), 1), t: t, link: network}
	c.hash = rtctest.NewPacketHash()
	t.Cleanup(func() { t.Logf("packet hash of %s: %016x", t.Name(), c.hash.Sum64()) })
	return c
}

// Controller returns the one that a connection with these settings has, rate-limiter detection included.
func Controller(settings config.Config) congestion.Controller {
	if client := settings.Detection().NewClient(); client != nil {
		return client.Wrap(settings.Controller())
	}
	return settings.Controller()
}

// Now is the sender's time.
func (c *Call) Now() time.Time { return Epoch.Add(c.Elapsed) }

// Every reports whether this step begins an interval.
func (c *Call) Every(interval time.Duration) bool { return c.Elapsed%interval == 0 }

// Run calls application at each step until a time.
func (c *Call) Run(until time.Duration, application func()) {
	for c.Elapsed < until {
		application()
		c.Advance()
	}
}

// Advance moves the packets of one step.
func (c *Call) Advance() {
	now := c.Now()
	if c.receiver == nil {
		c.startReceiver()
	}
	for delivery, ok := c.link.Receive(c.Elapsed); ok; delivery, ok = c.link.Receive(c.Elapsed) {
		if delivery.Back {
			if c.OnRTCP != nil {
				c.OnRTCP(delivery.Data)
			}
			c.HandleRTCP(now, delivery.Data)
		} else if c.Unread == nil || binary.BigEndian.Uint32(delivery.Data[ssrcAt:]) != c.Unread.SSRC {
			c.receiver.HandleRTP(now, delivery.Data)
		}
	}
	for out, ok := c.Next(now); ok; out, ok = c.Next(now) {
		if c.OnPacket != nil {
			c.OnPacket(out)
		}
		c.hash.Add(now, out.Data)
		if c.Drop == nil || !c.Drop(out) {
			c.link.Send(c.Elapsed, link.Packet{Data: slices.Clone(out.Data), Extra: 16})
		}
	}
	for report := c.receiver.Poll(now); report != nil; report = c.receiver.Poll(now) {
		c.link.SendBack(c.Elapsed, link.Packet{Data: report})
	}
	c.Elapsed += Step
}

func (c *Call) startReceiver() {
	var streams []receive.Stream
	for _, track := range c.tracks {
		stream := receive.Stream{SSRC: track.SSRC, RTXSSRC: track.RTXSSRC}
		if track.Audio {
			stream.Codec = receive.Opus
		}
		streams = append(streams, stream)
	}
	c.receiver = receive.New(receive.Config{Behaviour: receive.Browser, TransportSeqID: transportSeqID,
		OnFrame: func(frame receive.Frame) {
			track := c.tracks[frame.SSRC/2-1]
			track.shown = append(track.shown, Frame{c.Elapsed, c.Now().Sub(track.captures[frame.Timestamp]),
				congestion.Bytes(len(frame.Data)), frame.Keyframe})
		}}, streams...)
}

// Track is a stream of a call, with what became of its frames.
type Track struct {
	*steer.Stream
	call       *Call
	packetizer *codec.Packetizer
	captures   map[uint32]time.Time
	shown      Frames
}

// AddVideo adds a VP8 stream. Tracks must be added before the call runs.
func (c *Call) AddVideo(mid, rid string) *Track {
	ssrc := uint32(2 * (len(c.tracks) + 1))
	return c.add(rtpstream.Config{SSRC: ssrc, RTXSSRC: ssrc + 1, RTXPayloadType: 97, MID: mid, RID: rid,
		MimeType: "video/VP8"})
}

// AddAudio adds a stream whose frames are one packet each.
func (c *Call) AddAudio() *Track {
	return c.add(rtpstream.Config{SSRC: uint32(2 * (len(c.tracks) + 1)), Audio: true})
}

func (c *Call) add(stream rtpstream.Config) *Track {
	stream.ClockRate, stream.PayloadType, stream.Extensions.TransportSeq = codec.ClockRate, 96, transportSeqID
	packetizer, err := codec.New("video/VP8", rtp.Header{SSRC: stream.SSRC, PayloadType: stream.PayloadType})
	require.NoError(c.t, err)
	c.tracks = append(c.tracks,
		&Track{Stream: c.AddStream(stream), call: c, packetizer: packetizer, captures: map[uint32]time.Time{}})
	return c.tracks[len(c.tracks)-1]
}

// Send writes a frame of a size.
func (t *Track) Send(size congestion.Bytes, key bool, capturedAt time.Time) {
	require.NoError(t.call.t,
		t.packetizer.Write(rtctest.VP8Frame(size, key, HD.Width, HD.Height), capturedAt, func(p *rtp.Packet) error {
			t.captures[p.Timestamp] = capturedAt
			return t.Write(t.call.Now(), &p.Header, p.Payload)
		}))
}

// Film plans a frame, and sends one of just the size planned.
func (t *Track) Film(size vidaptive.Size) vidaptive.Plan {
	plan := t.call.Plan(t.call.Now(), t.Stream, vidaptive.Frame{Size: size, CapturedAt: t.call.Now()})
	if !plan.Skip {
		t.Send(plan.Bitrate.Over(FrameInterval), plan.Keyframe, t.call.Now())
	}
	return plan
}

// Frame is one that could be decoded.
type Frame struct {
	At, Latency time.Duration
	Size        congestion.Bytes
	Key         bool
}

// Frames are in order of time.
type Frames []Frame

// Shown returns the frames that could be decoded between two times.
func (t *Track) Shown(from, to time.Duration) Frames {
	return slices.DeleteFunc(slices.Clone(t.shown), func(f Frame) bool { return f.At < from || f.At >= to })
}

// Mbps returns the bitrate of the frames that could be decoded between two times.
func (t *Track) Mbps(from, to time.Duration) float64 {
	var size congestion.Bytes
	for _, frame := range t.Shown(from, to) {
		size += frame.Size
	}
	return size.Per(to - from).Mbps()
}

// Latency returns the latency that a share of the frames keep within.
func (f Frames) Latency(share float64) time.Duration {
	sorted := slices.SortedFunc(slices.Values(f), func(a, b Frame) int { return int(a.Latency - b.Latency) })
	return sorted[int(share*float64(len(f)-1))].Latency
}

// Keyframes counts the key frames.
func (f Frames) Keyframes() int {
	return len(slices.DeleteFunc(slices.Clone(f), func(frame Frame) bool { return !frame.Key }))
}
