package score

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
)

// stream sends a frame of one packet at each interval, whatever the link does.
func stream(t *testing.T, capacity link.Capacity, size congestion.Bytes, interval, duration time.Duration) *Run {
	log := Log{Duration: duration, FrameInterval: interval, Link: link.Config{Capacity: capacity, Delay: 25 * ms}}
	l, err := link.New(log.Link)
	require.NoError(t, err)
	for at := 0 * ms; at < duration; at += interval {
		packet := link.Packet{Extra: size}
		fate := l.Send(at, packet)
		log.Captures = append(log.Captures, at)
		log.Packets = append(log.Packets, Packet{SentAt: at, Size: packet.Size(), Fate: fate})
		log.Frames = append(log.Frames, Frame{CapturedAt: at, DecodableAt: fate.Arrival, Size: size})
	}
	return New(log)
}

func TestStoryOfAStall(t *testing.T) {
	// A frame takes 10 ms, and one comes each 50. The 40 of the stall take until 4.4 s; the one
	// of 4 s then arrives at 4.435 s, and each after it is 40 ms less late.
	const rate = congestion.Mbps
	run := stream(t, link.Steps(link.Step{Rate: rate, For: 2 * sec}, link.Step{For: 2 * sec}, link.Step{Rate: rate}),
		1222, 50*ms, 8*sec)
	require.Equal(t, 435*ms, run.CameraFrames(4*sec, 5*sec)[0].Latency)
	require.Equal(t, 115*ms, run.Latencies(4400*ms, 8*sec).Percentile(100))
	require.Equal(t, congestion.Bytes(20*1222).Per(sec), run.VideoRate(0, 2*sec))
	require.Zero(t, run.VideoRate(2*sec, 4*sec))
	require.Equal(t, 2010*ms, run.QueueDelays(0, 8*sec).Percentile(100))
	require.Equal(t, 10*ms, run.QueueDelays(5*sec, 8*sec).Percentile(100))
}

func TestJain(t *testing.T) {
	require.InDelta(t, 1, Jain(5*kbps, 5*kbps, 5*kbps), 1e-9)
	require.InDelta(t, 0.25, Jain(kbps, 0, 0, 0), 1e-9)
	require.InDelta(t, 36.0/42, Jain(kbps, 2*kbps, 3*kbps), 1e-9)
	require.Zero(t, Jain(0, 0))
}

// A stream of 100-byte frames misses only what a trace's outages make it miss. The expected figures, for
// the first minute of Mahimahi's traces, come from an independent emulator and scorer.
func TestFloorOfMahimahiTraces(t *testing.T) {
	dir := os.Getenv("BRISK_TRACES")
	if dir == "" {
		t.Skip("set BRISK_TRACES to a directory of Mahimahi's traces")
	}
	for _, want := range []struct {
		name              string
		mbps, missPercent float64
	}{
		{"ATT-LTE-driving-2016.down", 4.37, 5.6},
		{"ATT-LTE-driving-2016.up", 1.95, 16.5},
		{"ATT-LTE-driving.down", 5.05, 23.0},
		{"ATT-LTE-driving.up", 0.92, 11.2},
		{"TMobile-LTE-driving.down", 7.93, 5.3},
		{"TMobile-LTE-short.down", 13.98, 1.4},
		{"TMobile-LTE-short.up", 6.35, 1.1},
		{"TMobile-UMTS-driving.down", 1.07, 46.6},
		{"TMobile-UMTS-driving.up", 0.57, 38.0},
		{"Verizon-EVDO-driving.down", 0.17, 45.6},
		{"Verizon-EVDO-driving.up", 0.86, 6.2},
		{"Verizon-LTE-short.down", 4.76, 0.5},
		{"Verizon-LTE-short.up", 5.80, 0.1},
	} {
		t.Run(want.name, func(t *testing.T) {
			capacity, err := link.ReadTrace(filepath.Join(dir, want.name))
			if errors.Is(err, os.ErrNotExist) {
				t.Skip(err)
			}
			require.NoError(t, err)
			// A frame has an RTP header with one extension, and an SRTP tag.
			summary := stream(t, capacity, 100+20+10, sec/30, time.Minute).Summary()
			t.Logf("%.2f Mbps, %.1f%% missed", summary.Capacity.Mbps(), 100*summary.Miss)
			require.InDelta(t, want.mbps, summary.Capacity.Mbps(), 0.01)
			tolerance := 0.3
			if want.mbps < 0.2 {
				// Here the stream itself is a load: ten more bytes of header cost 0.8 points.
				tolerance = 1
			}
			require.InDelta(t, want.missPercent, 100*summary.Miss, tolerance)
		})
	}
}
