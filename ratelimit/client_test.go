package ratelimit

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

// rates runs for d, and returns what each flow offered meanwhile, in Mbps.
func (r *rig) rates(d time.Duration) []float64 {
	for _, f := range r.flows {
		f.offered = 0
	}
	r.run(d)
	var rates []float64
	for _, f := range r.flows {
		rates = append(rates, f.offered.Per(d).Mbps())
	}
	return rates
}

func TestConnectionsSplitTheCapAmongTheActive(t *testing.T) {
	path := policed(1500*kbps, 60*kb, 20*ms)
	r, client := newRig(t, path), NewClient()
	var controllers []*Controller
	for i := range 3 {
		controllers = append(controllers, client.Wrap(&lossBlind{top: 4 * mbps, speedup: 3}))
		r.add(controllers[i]).path.FeedbackInterval = time.Duration(50+25*i) * ms
	}
	r.run(5 * time.Second)
	assertLimit(t, path.Policer, client.Limit(r.time()), 0.2)
	assert.InDeltaSlice(t, []float64{0.5, 0.5, 0.5}, r.rates(10*time.Second), 0.03)

	r.flows[0].ceiling = 100 * kbps
	r.run(2 * time.Second)
	assert.InDeltaSlice(t, []float64{0.1, 0.7, 0.7}, r.rates(10*time.Second), 0.03)

	controllers[0].Close()
	controllers[0].Close()
	r.flows = r.flows[1:]
	assert.InDeltaSlice(t, []float64{0.75, 0.75}, r.rates(10*time.Second), 0.03)
	_, dropped := r.run(10 * time.Second)
	assert.Less(t, dropped, 0.01)
}

func TestASilentConnectionDoesNotHoldUpTheOthers(t *testing.T) {
	r, client := newRig(t, operators["1.3 Mbps"]), NewClient()
	client.Wrap(&lossBlind{}).OnSent(congestion.Packet{SentAt: epoch, Size: congestion.MaxPacket})
	f := r.add(client.Wrap(&lossBlind{top: 4 * mbps, speedup: 3}))
	require.True(t, r.until(5*time.Second, f.lossy))
	assert.True(t, r.until(maxHold+300*ms, f.detected))
	r.run(5 * time.Second)
	assert.Less(t, filter.AckedSize(client.merger.acks)+totalSize(client.merger.lost), 100*kb)
}

func TestARememberedLimitIsLiftedThoughPacketsWereNeverReported(t *testing.T) {
	r, client := newRig(t, policed(800*kbps, 50*kb, 50*ms)), NewClient()
	first := client.Wrap(&lossBlind{top: 4 * mbps, speedup: 3})
	r.add(first)
	r.run(10 * time.Second)
	require.Positive(t, client.Limit(r.time()).Rate)
	first.OnSent(congestion.Packet{SentAt: r.time(), Size: 10 * kb})
	first.Close()

	unpoliced := newRig(t, link.Config{Capacity: link.Constant(20 * mbps), Delay: 25 * ms})
	unpoliced.now = r.now
	unpoliced.add(client.Wrap(&lossBlind{top: 4 * mbps, speedup: 3}))
	unpoliced.run(10 * time.Second)
	require.Zero(t, client.Limit(unpoliced.time()))
}

func TestTheNextConnectionStartsFromWhatWasLearned(t *testing.T) {
	r, client := newRig(t, operators["1.04 Mbps"]), NewClient()
	first := client.Wrap(&lossBlind{top: 12 * mbps, speedup: 3})
	r.add(first)
	_, droppedFirst := r.run(10 * time.Second)
	first.Close()
	r.flows = nil
	r.run(5 * time.Second)

	r.add(client.Wrap(&lossBlind{top: 12 * mbps, speedup: 3}))
	delivered, dropped := r.run(10 * time.Second)
	assert.Less(t, dropped, min(0.01, droppedFirst/3))
	assert.Greater(t, delivered, 1100*kbps, "it spends the tokens of the idle time too")
}
