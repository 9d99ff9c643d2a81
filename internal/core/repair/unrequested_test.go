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
			u.onRequest(now)
			if i%requestsPerDiscard == 0 {
				u.onDiscarded(now)
			}
		}
		assert.Equal(t, discards, u.areDiscarded(now), "one in %d", requestsPerDiscard)
	}
}

func TestOneBurstOfSeemingDiscardsDecidesNothing(t *testing.T) {
	var u unrequested
	now := time.Unix(1000, 0)
	for range 200 {
		now = now.Add(20 * time.Millisecond)
		u.onRequest(now)
	}
	for range 6 {
		u.onRequest(now)
		u.onDiscarded(now)
	}
	assert.False(t, u.areDiscarded(now))
}
