//go:build interop

package interop

import (
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/fec"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/internal/core/rtpstream"
	"github.com/brisk-rtc/brisk/reinject"
)

func TestChromiumRepairsEachPositionOfAGroupFromParity(t *testing.T) {
	t.Parallel()
	// A FlexFEC mask has a field of 15 bits, and then one of 31.
	for _, group := range []struct{ media, parity, lostInARow int }{{9, 1, 1}, {20, 5, 2}} {
		t.Run(fmt.Sprintf("%d+%d", group.media, group.parity), func(t *testing.T) {
			t.Parallel()
			var copies atomic.Int32
			parityAlone := func(c *config.Config) {
				c.Recovery.NewPolicy = reinject.None
				c.Recovery.NewFEC = func() fec.Policy { return fec.Fixed(group.media, group.parity) }
				c.OnPacket = func(packet rtpstream.Outgoing) {
					if packet.Carries && packet.Kind != congestion.Video {
						copies.Add(1)
					}
				}
			}
			s := newSender(t, parityAlone, brisk.WithMaxPadding(0))
			v := inChromium(t, s, "?inspect")
			v.await(t, "the first frame", func(reports []report) bool { return reports[len(reports)-1].Decoded > 0 })

			positions := group.media - group.lostInARow + 1
			s.path.lose(eachPositionInTurn(s, positions, group.lostInARow))
			v.await(t, "a loss at each position",
				func([]report) bool { return len(s.path.losses()) == positions*group.lostInARow })
			v.plays(t)

			received := v.requireIntactFrames(t)
			for i, lost := range s.path.losses() {
				require.True(t, received[lost.Timestamp], "the loss at position %d was not repaired",
					i/group.lostInARow)
			}
			v.requireNoKeyframeRequest(t)
			require.Zero(t, copies.Load(), "a copy, and not parity, may have made the repair")
		})
	}
}

// eachPositionInTurn loses a run of packets from each group: the first run starts at position 0, the next at 1, and so
// on.
func eachPositionInTurn(s *sender, positions, inARow int) func(rtp.Header) bool {
	encoding := s.encoding()
	group, position := -1, 0
	return func(header rtp.Header) bool {
		switch header.SSRC {
		case uint32(encoding.SSRC):
			position++
			return group >= 0 && group < positions && position > group && position <= group+inARow
		case uint32(encoding.FEC.SSRC):
			if position > 0 {
				group, position = group+1, 0
			}
		}
		return false
	}
}
