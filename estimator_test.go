package brisk_test

import (
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
)

func TestTheEstimatorHasATargetFromTheStartAndTellsOfIt(t *testing.T) {
	t.Parallel()
	virtual(t, func(t *testing.T, between hosts) {
		conn := between.connection(t, withFixedRate(congestion.Mbps))
		estimator := conn.Estimator()
		require.Equal(t, 800_000, estimator.GetTargetBitrate())
		require.Equal(t, 1_000_000, estimator.GetStats()["estimate"])

		var told atomic.Int64
		estimator.OnTargetBitrateChange(func(bitrate int) { told.Store(int64(bitrate)) })
		addOwnTrack(t, conn)
		between.watch(t, conn, rtctest.Stock)
		rtctest.Await(t, "the callback", func() bool { return told.Load() == 800_000 })
		require.NoError(t, estimator.Close())
		require.Len(t, conn.Stats().Streams, 1, "the connection is not the estimator's to close")
	})
}
