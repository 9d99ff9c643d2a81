package rtpstream

import (
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"
)

var start = time.Unix(1000, 0)

func newStream() *Stream {
	return New(Config{SSRC: 1, RTXSSRC: 2, CCFB: true, ClockRate: 90_000}, &Pool{}, 1)
}

// write queues a frame of one packet for each sequence number.
func write(t *testing.T, s *Stream, now time.Time, numbers ...uint16) {
	for _, number := range numbers {
		header := rtp.Header{SSRC: 1, SequenceNumber: number, Timestamp: uint32(number), Marker: true}
		_, err := s.Write(now, &header, make([]byte, 1000))
		require.NoError(t, err)
	}
}

// drain returns the sequence numbers with which the queued packets leave.
func drain(s *Stream, now time.Time) (numbers []uint16) {
	for s.Head() != nil {
		numbers = append(numbers, s.Dequeue(now, true).WireID().Seq)
	}
	return numbers
}

func TestTheQueueIsBoundedInBytes(t *testing.T) {
	s := newStream()
	for number := range uint16(13_000) {
		write(t, s, start, number)
		require.LessOrEqual(t, s.Queued(), maxQueued+2000)
	}
	require.Positive(t, s.Stats.FramesDropped)
}

func TestPlansWhoseFramesNeverComeAreForgotten(t *testing.T) {
	s := newStream()
	for frame := range 100 {
		s.Expect(FramePlan{CapturedAt: start.Add(time.Duration(frame) * time.Second / 30)}, true)
	}
	require.Len(t, s.plans.pipeline, int(30*maxPipeline/time.Second))
}

func TestAClosedStreamDropsWhatIsWritten(t *testing.T) {
	s := newStream()
	write(t, s, start, 1, 2)
	sent := s.Dequeue(start, true).Media.Ref()
	s.Close()
	write(t, s, start, 3)
	require.Empty(t, drain(s, start))
	require.Nil(t, sent.Get())
}
