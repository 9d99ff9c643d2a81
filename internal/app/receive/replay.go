package receive

import (
	"math"

	"github.com/pion/transport/v5/replaydetector"
)

// replayed says whether SRTP would reject a packet, because it has come before or is behind the replay
// window. Such a packet is not acked.
func (s *stream) replayed(via route, seq uint16) bool {
	if !s.habits.checksReplay {
		return false
	}
	if s.replayLists[via] == nil {
		s.replayLists[via] = replaydetector.WithWrap(s.habits.terms.ReplayWindow, math.MaxUint16)
	}
	accept, ok := s.replayLists[via].Check(uint64(seq))
	if ok {
		accept()
	}
	return !ok
}
