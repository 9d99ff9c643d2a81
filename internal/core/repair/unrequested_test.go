package repair

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestOnlyAReceiverThatOftenAsksForAckedCopiesDiscardsThem(t *testing.T) {
	for requestsPerDiscard, discards := range map[int]bool{2: true, 10: false} {
		var u unrequested
		now := time.Unix(1000, 0)
		for i := range 500 {
			now = now.Add(10 * time.Millisecond)
			u.onRequest()
			if i%requestsPerDiscard == 0 {
				u.onDiscarded(now)
			}
		}
		assert.Equal(t, discards, u.areDiscarded(now), "one in %d", requestsPerDiscard)
	}
}
