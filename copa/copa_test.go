package copa

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
)

const minRTT = 50 * time.Millisecond

// path acks one window for each round trip, in one report.
type path struct {
	*Controller
	now time.Time
	seq int64
}

// round sends a share of the window behind a queue, and returns the window in packets.
func (p *path) round(queue time.Duration, share float64) float64 {
	rtt := minRTT + queue
	feedback := congestion.Feedback{Path: congestion.Path{RTT: congestion.RTT{Min: minRTT, Smoothed: rtt}}}
	for range int(share * p.window / packetSize) {
		packet := congestion.Packet{Seq: p.seq, SentAt: p.now, Size: congestion.MaxPacket}
		p.seq++
		p.OnSent(packet)
		feedback.Acks = append(feedback.Acks, congestion.Ack{Packet: packet, RTT: rtt})
	}
	p.now = p.now.Add(rtt)
	p.OnFeedback(feedback)
	return p.window / packetSize
}

func newPath(config Config) *path { return &path{Controller: New(config), now: time.Unix(1, 0)} }

func TestSlowStartDoublesUntilAQueueForms(t *testing.T) {
	p := newPath(Config{})
	require.InDelta(t, 20, p.round(0, 1), 0.01)
	require.InDelta(t, 40, p.round(0, 1), 0.01)
	require.InDelta(t, 40-1/0.9, p.round(20*time.Millisecond, 1), 0.05, "from here on a round moves it by 1/δ")
}

func TestVelocityDoublesAfterThreeRoundsAndResetsOnATurn(t *testing.T) {
	p := newPath(Config{Delta: 1})
	p.round(0, 1)
	p.round(0, 1)
	p.round(20*time.Millisecond, 1)
	var steps []float64
	for range 7 {
		before := p.window / packetSize
		steps = append(steps, p.round(0, 1)-before)
	}
	require.InDeltaSlice(t, []float64{1, 1, 1, 1, 2, 4, 8}, steps, 0.7)
	before := p.window / packetSize
	require.InDelta(t, before-1, p.round(20*time.Millisecond, 1), 0.1)
}

func TestSettlesAtOneOverDeltaQueuedPackets(t *testing.T) {
	// Behind a fixed queue q, the target is a window of RTT/(δq) packets.
	p := newPath(Config{})
	for range 100 {
		p.round(5*time.Millisecond, 1)
	}
	require.InDelta(t, 55/(0.9*5), p.window/packetSize, 1)
	rtt := congestion.RTT{Smoothed: 55 * time.Millisecond}
	budget := p.Budget(p.now, congestion.Path{RTT: rtt})
	require.Equal(t, budget.Window.Per(rtt.Smoothed), budget.Rate)
}

func TestUnusedWindowDoesNotGrow(t *testing.T) {
	p := newPath(Config{})
	for range 50 {
		p.round(0, 0.3)
	}
	require.InDelta(t, 10, p.window/packetSize, 0.01)
}

func TestOnlyCompetitiveModeHoldsOutAgainstAFullQueue(t *testing.T) {
	after := func(config Config) (window float64) {
		p := newPath(config)
		for range 60 {
			window = p.round(100*time.Millisecond, 1)
		}
		return window
	}
	require.Less(t, after(Config{}), 3.0)
	require.Greater(t, after(Config{Compete: true}), 40.0)
}
