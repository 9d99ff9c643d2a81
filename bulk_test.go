package brisk_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

// exactEncoder makes frames of the size asked for or, while still is set, tiny ones.
type exactEncoder struct {
	rtctest.Encoder
	still atomic.Bool
}

func (e *exactEncoder) Encode(r encoderctl.Request) (encoderctl.Frame, error) {
	size := r.Bitrate.Over(r.Interval)
	if e.still.Load() {
		size = 100
	}
	return encoderctl.Frame{Data: rtctest.VP8Frame(size, r.Keyframe, r.Width, r.Height), Keyframe: r.Keyframe}, nil
}

func TestATransferSharesTheLinkWithVideoAndAControlChannel(t *testing.T) {
	skipUnderRace(t)
	virtual(t, func(t *testing.T, between hosts) {
		const delay, span = 25 * time.Millisecond, 10 * time.Second
		c := newCall(t, between, link.Config{Capacity: link.Constant(5 * congestion.Mbps), Delay: delay})
		encoder := &exactEncoder{}
		video, err := c.AddVideo(encoder)
		require.NoError(t, err)
		rtctest.Film(t, video.WriteFrame)
		var received atomic.Int64
		c.viewer.OnDataChannel(func(channel *webrtc.DataChannel) {
			channel.OnMessage(func(message webrtc.DataChannelMessage) {
				if received.Add(int64(len(message.Data))); channel.Label() == "control" {
					_ = channel.Send(message.Data)
				}
			})
		})
		roundTrips := pingOver(t, c.Connection)
		file, err := c.CreateDataChannel("file", nil)
		require.NoError(t, err)
		writer, err := c.NewBulkWriter(file, 1)
		require.NoError(t, err)
		ended := make(chan error, 1)
		go func() {
			_, err := writer.Write(make([]byte, 20*congestion.MB))
			ended <- err
		}()
		c.connect(t)
		time.Sleep(3 * time.Second)

		roundTrips()
		before := video.Stats()
		received.Store(0)
		time.Sleep(span)
		after, transfer, pings := video.Stats(), congestion.Bytes(received.Swap(0)).Per(span), roundTrips()
		bitrate, p95 := (after.PayloadSent - before.PayloadSent).Per(span), pings[len(pings)*95/100]
		late := after.FramesLate + after.FramesSkipped - before.FramesLate - before.FramesSkipped
		t.Logf("video %v, transfer %v, %d frames late or skipped, control P95 %v", bitrate, transfer, late, p95)
		require.Greater(t, min(bitrate, transfer), 1500*congestion.Kbps)
		require.LessOrEqual(t, late, int64(30*10*3/100))
		require.Less(t, p95, 2*delay+60*time.Millisecond)

		encoder.still.Store(true)
		time.Sleep(span)
		transfer = congestion.Bytes(received.Load()).Per(span)
		t.Logf("beside a still picture: %v", transfer)
		require.Greater(t, transfer, 3*congestion.Mbps)

		require.NoError(t, c.Close())
		require.Error(t, <-ended)
	})
}

// pingOver opens a control channel. The function returns its sorted round trips since the last call.
func pingOver(t *testing.T, conn *brisk.Connection) func() []time.Duration {
	control, err := conn.CreateDataChannel("control", nil)
	require.NoError(t, err)
	var mu sync.Mutex
	var roundTrips []time.Duration
	control.OnMessage(func(message webrtc.DataChannelMessage) {
		var sentAt time.Time
		mu.Lock()
		defer mu.Unlock()
		if sentAt.UnmarshalBinary(message.Data) == nil {
			roundTrips = append(roundTrips, time.Since(sentAt))
		}
	})
	rtctest.Every(t, 47*time.Millisecond, func(now time.Time) {
		message, _ := now.MarshalBinary()
		_ = control.Send(message) // It fails until the channel is open.
	})
	return func() (sorted []time.Duration) {
		mu.Lock()
		defer mu.Unlock()
		sorted, roundTrips = slices.Sorted(slices.Values(roundTrips)), nil
		return sorted
	}
}

func TestClosingDeliversTheTailOfATransferOrSaysWhatIsLost(t *testing.T) {
	const size = 300_000
	type parts struct {
		*call
		writer  io.WriteCloser
		channel *webrtc.DataChannel
	}
	for name, c := range map[string]struct {
		end     func(parts) error
		problem string
	}{
		"the connection":       {end: func(p parts) error { return p.Close() }},
		"the same, gracefully": {end: func(p parts) error { return p.GracefulClose() }},
		"the writer": {end: func(p parts) error {
			return errors.Join(p.writer.Close(), p.PeerConnection.Close())
		}},
		"the channel, then all": {end: func(p parts) error { return errors.Join(p.channel.Close(), p.Close()) }},
		"in an outage": {problem: `bytes on data channel "file" were not delivered`, end: func(p parts) error {
			p.down.Store(true)
			return p.Close()
		}},
		"after Pion's own Close": {problem: "were not delivered", end: func(p parts) error {
			return errors.Join(p.PeerConnection.Close(), p.writer.Close())
		}},
	} {
		t.Run(name, func(t *testing.T) {
			virtual(t, func(t *testing.T, between hosts) {
				call := newCall(t, between, clean)
				var received atomic.Int64
				call.viewer.OnDataChannel(func(channel *webrtc.DataChannel) {
					channel.OnMessage(func(m webrtc.DataChannelMessage) { received.Add(int64(len(m.Data))) })
				})
				channel, err := call.CreateDataChannel("file", nil)
				require.NoError(t, err)
				writer, err := call.NewBulkWriter(channel, 1)
				require.NoError(t, err)
				rtctest.Negotiate(t, call.PeerConnection, call.viewer.PeerConnection)
				_, err = io.Copy(writer, bytes.NewReader(make([]byte, size)))
				require.NoError(t, err)
				require.Less(t, received.Load(), int64(size))

				err = c.end(parts{call, writer, channel})
				if c.problem != "" {
					require.ErrorContains(t, err, c.problem)
					return
				}
				require.NoError(t, err)
				require.EqualValues(t, size, received.Load())
				_, err = writer.Write([]byte{1})
				require.ErrorIs(t, err, brisk.ErrClosed)
			})
		})
	}
}

func TestClosingTheConnectionEndsAWrite(t *testing.T) {
	virtual(t, func(t *testing.T, between hosts) {
		c := newCall(t, between, clean)
		filmedVideo(t, c.Connection)
		channel, err := c.CreateDataChannel("file", nil)
		require.NoError(t, err)
		writer, err := c.NewBulkWriter(channel, 1)
		require.NoError(t, err)
		c.connect(t)
		closed := make(chan error)
		time.AfterFunc(time.Second, func() { closed <- c.Close() })
		written, err := writer.Write(make([]byte, congestion.MB))
		require.ErrorIs(t, err, brisk.ErrClosed)
		require.Positive(t, written)
		require.NoError(t, <-closed)
	})
}
