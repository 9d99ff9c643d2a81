package brisk

import (
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/bulk"
)

const (
	// bulkMessage is the size that every browser's data channels take.
	bulkMessage = 16 * 1024
	// bulkPoll is how often a waiting writer asks for its next bytes.
	bulkPoll = 2 * time.Millisecond
	// While video is sent, SCTP may hold bulkBuffer of the estimate beyond a round trip. More would leave in a burst
	// after a loss. Without video it may hold maxBuffered, and its own congestion control sets the rate.
	bulkBuffer  = 250 * time.Millisecond
	maxBuffered = congestion.MB
)

// NewBulkWriter returns a writer for a transfer over a data channel of this connection. SCTP alone would fill the
// bottleneck's queue, and starve the video. The writer takes a share of the estimate by its weight, from 0.001 to 1000,
// against 1 for each video, and also what the videos leave unused.
//
// Write waits for the channel to open, and then until its bytes are handed over, as binary messages of up to 16 KiB.
// It fails with [ErrClosed] once the channel or the connection is closed.
func (c *Connection) NewBulkWriter(channel *webrtc.DataChannel, weight float64) (io.Writer, error) {
	if channel == nil {
		return nil, errors.New("brisk: the data channel of a bulk writer is nil")
	}
	if err := checkWeight(weight); err != nil {
		return nil, err
	}
	return &bulkWriter{connection: c, channel: channel, share: bulk.Transfer{Weight: weight}}, nil
}

type bulkWriter struct {
	connection *Connection
	channel    *webrtc.DataChannel

	mu     sync.Mutex
	share  bulk.Transfer
	credit congestion.Bytes
}

func (w *bulkWriter) Write(data []byte) (written int, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for written < len(data) {
		if err := w.awaitCredit(); err != nil {
			return written, err
		}
		size := min(len(data)-written, int(w.credit), bulkMessage)
		if err := w.channel.Send(data[written : written+size]); err != nil {
			return written, fmt.Errorf("brisk: %w", err)
		}
		written += size
		w.credit -= congestion.Bytes(size)
	}
	return written, nil
}

func (w *bulkWriter) awaitCredit() error {
	for w.credit == 0 {
		state := w.channel.ReadyState()
		if state == webrtc.DataChannelStateClosing || state == webrtc.DataChannelStateClosed {
			return fmt.Errorf("brisk: the data channel is closed: %w", ErrClosed)
		}
		if state == webrtc.DataChannelStateOpen {
			w.credit = w.takeCredit()
		}
		if w.credit > 0 {
			break
		}
		select {
		case <-w.connection.conn.Done():
			return fmt.Errorf("brisk: %w", ErrClosed)
		case <-time.After(bulkPoll):
		}
	}
	return nil
}

func (w *bulkWriter) takeCredit() congestion.Bytes {
	buffered := congestion.Bytes(w.channel.BufferedAmount())
	granted, limited := w.connection.conn.GrantBulk(&w.share)
	if !limited {
		return min(max(maxBuffered-buffered, 0), bulkMessage)
	}
	if granted == 0 {
		return 0
	}
	stats := w.connection.Stats()
	return min(granted, max(stats.Estimate.Over(stats.RTT.Smoothed+bulkBuffer)-buffered, 0))
}
