package live

import (
	"bytes"
	"context"
	"sync"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/internal/quality"
	"github.com/brisk-rtc/brisk/internal/app/ingest"
	"github.com/brisk-rtc/brisk/internal/app/receive"
)

// ingestReceiver is the project's own receiver, with the behaviour that the flow asks for.
type ingestReceiver struct {
	*ingest.Server
	mu        sync.Mutex
	flow      *flow
	videoSSRC uint32
}

func newIngestReceiver(f *flow) *ingestReceiver {
	r := &ingestReceiver{flow: f}
	r.Server = ingest.NewServer(ingest.Config{
		Receive: f.Receiver, FlexFEC: f.FEC,
		Conn: f.port, ArrivedAt: f.port.arrivedAt, MaxSessions: 1, OnSession: r.onSession,
	})
	return r
}

func (r *ingestReceiver) onSession(session *ingest.Session, config *receive.Config) {
	r.mu.Lock()
	defer r.mu.Unlock()
	config.OnFrame = r.onFrame
	for _, stream := range session.Streams {
		r.flow.streams[stream.RTXSSRC], r.flow.streams[stream.FECSSRC] = congestion.Resend, congestion.Parity
	}
}

func (r *ingestReceiver) onFrame(frame receive.Frame) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !frame.Codec.IsVideo() {
		r.flow.streams[frame.SSRC] = congestion.Audio
		return
	}
	if len(r.flow.frames) == 0 {
		r.videoSSRC = frame.SSRC
	} else if frame.SSRC != r.videoSSRC {
		return // a second video has a clock of its own
	}
	received := receivedFrame{
		Frame: quality.Frame{MimeType: frame.Codec.MimeType(), Captured: frame.Elapsed},
		at:    frame.At, timestamp: frame.Timestamp, size: congestion.Bytes(len(frame.Data)),
		width: frame.Width, height: frame.Height,
	}
	if r.flow.keepFrames {
		received.Data = bytes.Clone(frame.Data)
	}
	r.flow.frames = append(r.flow.frames, received)
}

func (r *ingestReceiver) finish(context.Context) error {
	r.Close() // after which no callback runs
	return nil
}
