package rtpstream

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/core/rtpwire"
)

func TestTheApplicationsGapsAndOrderAreKept(t *testing.T) {
	s := newStream()
	numbers := []uint16{65533, 65534, 1, 65535, 5, 2000, 2001}
	write(t, s, start, numbers...)
	require.Equal(t, numbers, drain(s, start))
}

func TestNumbersCarryOnWhenTheSourceRestarts(t *testing.T) {
	s := newStream()
	write(t, s, start, 10, 11, 20_000, 20_001)
	require.Equal(t, []uint16{10, 11, 12, 13}, drain(s, start))
}

func TestDroppedPacketsLeaveNoGap(t *testing.T) {
	s := newStream()
	write(t, s, start, 10)
	wire := drain(s, start)
	write(t, s, start, 11, 12, 12, 13)
	s.Abandon(start)
	write(t, s, start, 14, 12, 17)
	require.Equal(t, []uint16{10, 11, 14}, append(wire, drain(s, start)...))
}

func TestAPacketWrittenTwiceIsSentOnce(t *testing.T) {
	s := newStream()
	write(t, s, start, 65535, 65535, 1, 0, 1)
	wire := drain(s, start)
	// The last two share their place in the record with earlier ones.
	write(t, s, start, 0, 65535, rtpwire.MaxMisorder-2, rtpwire.MaxMisorder+1, rtpwire.MaxMisorder)
	require.Equal(t, []uint16{65535, 1, 0, rtpwire.MaxMisorder - 2, rtpwire.MaxMisorder + 1, rtpwire.MaxMisorder},
		append(wire, drain(s, start)...))
}
