package sim_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/app/receive"
)

// Early copies leave 2 Mbps of this link to video, and without them it gets 4. Whether a copy arrives before Janus's
// NACK depends on which packet was lost, so each seed gives other evidence.
func TestEarlyCopiesToJanusStopWithinSecondsWhicheverPacketsAreLost(t *testing.T) {
	network := over(link.Constant(mbit(5)))
	network.Delay, network.Loss = 50*milli, 0.01
	for network.Seed = range uint64(10) {
		video := tell(t, network, 11*sec, into(t, receive.Janus)).Window(3*sec, 11*sec).Video
		require.Greater(t, video, mbit(2.5), "seed %d", network.Seed)
	}
}

// On a slow link the packet that shows a gap arrives long after the copy, and a browser sends its NACK only then.
func TestEarlyCopiesToABrowserGoOnOverASlowLink(t *testing.T) {
	network := over(link.Constant(mbit(1)))
	network.Delay, network.Loss = 50*milli, 0.05
	for network.Seed = range uint64(6) {
		video := tell(t, network, 20*sec, into(t, receive.Browser)).Window(11*sec, 20*sec).Video
		require.Less(t, video, mbit(0.45), "seed %d", network.Seed)
	}
}
