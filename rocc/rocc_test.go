package rocc

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
)

func TestWindowIsWhatArrivedInOneAndAHalfRoundTripsHoweverAcksAreBatched(t *testing.T) {
	path := congestion.Path{RTT: congestion.RTT{Min: 50 * time.Millisecond, Smoothed: 75 * time.Millisecond}}
	for _, batch := range []int{1, 31, 125} {
		c := New()
		feedback := congestion.Feedback{Path: path}
		for i := range 31 * 125 {
			arrival := time.Duration(i) * 2 * time.Millisecond
			ack := congestion.Ack{Packet: congestion.Packet{Size: 1000}, Arrival: arrival}
			if feedback.Acks = append(feedback.Acks, ack); len(feedback.Acks) == batch {
				c.OnFeedback(feedback)
				feedback.Acks = nil
			}
		}
		budget := c.Budget(time.Time{}, path)
		require.Equal(t, 38*1000+headroom, budget.Window, "75 ms hold 38 arrivals")
		require.Equal(t, budget.Window.Per(75*time.Millisecond), budget.Rate)
	}
}
