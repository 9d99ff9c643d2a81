package feedback

import (
	"testing"
	"time"

	"github.com/pion/interceptor/pkg/twcc"
	"github.com/pion/rtcp"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
)

// Pion's recorder picks among all three kinds of chunk, by the losses and gaps that it is given.
func TestTransportCCIsReadAsPionWritesIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tracker, recorder := NewTracker(1<<16-20), twcc.NewRecorder(1)
		gaps := rapid.SampledFrom([][]time.Duration{{ms}, {0, deltaTick, 63 * ms}, {ms, 70 * ms, -3 * ms}}).Draw(t,
			"gaps")
		lossOneIn := rapid.SampledFrom([]int{2, 10, 1000}).Draw(t, "loss")
		var want []reportEntry
		arrival := time.Hour
		for i, count := 0, rapid.IntRange(1, 80).Draw(t, "packets"); i < count; i++ {
			entry := reportEntry{seq: tracker.ledger.next()}
			entry.arrived = i == 0 || i == count-1 || rapid.IntRange(1, lossOneIn).Draw(t, "fate") < lossOneIn
			if entry.arrived {
				arrival += rapid.SampledFrom(gaps).Draw(t, "gap")
				recorder.Record(1, uint16(entry.seq), arrival.Microseconds())
			}
			entry.arrival = arrival
			want = append(want, entry)
			tracker.ledger.add(record{stream: &rtpstream.Stream{}})
		}
		data, err := rtcp.Marshal(recorder.BuildFeedbackPacket())
		require.NoError(t, err)

		require.True(t, tracker.readTransportCC(data))
		require.Equal(t, want, tracker.report.entries)
		require.False(t, tracker.readTransportCC(data[:len(data)-4]), "a report that is cut short")
	})
}
