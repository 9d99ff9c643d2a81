package brisk_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/codec"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

func TestViewersJoinAndLeaveABroadcast(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		broadcast, encoder := filmedBroadcast(t, 300*congestion.Kbps)
		join := func(rate congestion.Rate) (*brisk.Connection, *brisk.Stream, *rtctest.Viewer) {
			conn := between.connection(t, withFixedRate(rate))
			stream, err := broadcast.Add(conn)
			require.NoError(t, err)
			viewer := between.watch(t, conn, rtctest.Stock)
			viewer.AwaitFrames(t, stream.Sender(), 3)
			require.True(t, codec.FormatOf("video/VP8").StartsKeyframe(viewer.Packets(stream.Sender())[0].Payload))
			return conn, stream, viewer
		}
		fastConn, fast, fastViewer := join(4 * congestion.Mbps)
		for _, leave := range []func(*brisk.Connection, *brisk.Stream) error{
			func(conn *brisk.Connection, _ *brisk.Stream) error { return conn.Close() },
			func(conn *brisk.Connection, stream *brisk.Stream) error { return conn.RemoveTrack(stream.Sender()) },
		} {
			slowConn, slow, _ := join(congestion.Mbps)
			require.Less(t, fast.Stats().Target, congestion.Mbps)
			require.NoError(t, leave(slowConn, slow))
			rtctest.Await(t, "the rate to return", func() bool { return fast.Stats().Target > 2*congestion.Mbps })
		}
		fastViewer.AwaitFrames(t, fast.Sender(), 3)

		require.NoError(t, broadcast.Close())
		require.NoError(t, broadcast.Close())
		require.EqualValues(t, 1, encoder.Closes.Load())
		require.Empty(t, fastConn.Stats().Streams)
		_, err := broadcast.Add(fastConn)
		require.ErrorIs(t, err, brisk.ErrClosed)
	})
}
