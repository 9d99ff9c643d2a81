package harness

import (
	"fmt"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/internal/score"
	"github.com/brisk-rtc/brisk/harness/internal/sim"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/app/cli"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/reinject"
)

// lossyRun is a sender, given as the harness's settings, on a link of 12 Mbps and 15 ms each way unless said otherwise.
type lossyRun struct {
	sender             string
	link               link.Config
	flow               sim.Flow
	duration, deadline time.Duration
}

func newLossyRun(sender string, loss float64, duration time.Duration) lossyRun {
	return lossyRun{
		sender: sender, duration: duration, deadline: 100 * time.Millisecond,
		link: link.Config{Capacity: link.Constant(12 * congestion.Mbps), Delay: 15 * time.Millisecond, Loss: loss,
			Seed: 1},
		flow: sim.Flow{Receiver: receive.Config{Behaviour: receive.Browser}},
	}
}

func (r lossyRun) summary(t *testing.T) score.Summary {
	var err error
	r.flow.Config, err = cli.ParseTuning(fmt.Sprintf("%s:deadline=%v", r.sender, r.deadline))
	require.NoError(t, err)
	result, err := sim.Run(t.Context(), sim.Spec{Link: r.link, Duration: r.duration, Deadline: r.deadline,
		Seed: r.link.Seed, Flows: []sim.Flow{r.flow}})
	require.NoError(t, err)
	return score.New(result.Flows[0].Log).Summary()
}

// onTestBed runs a policy as AutoRec's paper does: 60 ms of round trip, and an ack for each packet.
func onTestBed(t *testing.T, policy string, loss float64, rate congestion.Rate) score.Summary {
	run := newLossyRun("preset=paper:cc=rocc:padding=off:safeguards=off:recovery="+policy, loss, 12*time.Second)
	run.link.Delay = 30 * time.Millisecond
	run.flow = sim.Flow{FixedRate: rate, Receiver: receive.Config{FeedbackInterval: time.Millisecond}}
	return run.summary(t)
}

func TestAutoMeetsTheDeadlineUnderLoss(t *testing.T) {
	const duration = 20 * time.Second
	burst := newLossyRun("", 0, 2*duration)
	burst.link.Burst = link.Burst{Slot: 30 * time.Millisecond, Enter: 0.2, Leave: 0.8, GoodLoss: 0.01, BadLoss: 0.6}
	far := newLossyRun("", 0.05, duration)
	far.link.Capacity, far.link.Delay = link.Constant(6*congestion.Mbps), 50*time.Millisecond
	far.deadline, far.flow.FEC = 150*time.Millisecond, true

	for name, c := range map[string]struct {
		run        lossyRun
		miss, mbps float64
	}{
		"1%":       {newLossyRun("", 0.01, duration), 0.01, 6},
		"5%":       {newLossyRun("", 0.05, duration), 0.02, 5},
		"10%":      {newLossyRun("", 0.1, duration), 0.03, 4},
		"burst":    {burst, 0.08, 4},
		"long RTT": {far, 0.05, 3},
	} {
		summary := c.run.summary(t)
		assert.LessOrEqual(t, summary.Miss, c.miss, name)
		assert.GreaterOrEqual(t, summary.Video.Mbps(), c.mbps, name)
	}
}

func TestAutoTakesNothingFromACleanLink(t *testing.T) {
	auto, plain := newLossyRun("recovery=auto", 0, 10*time.Second), newLossyRun("recovery=nack", 0, 10*time.Second)
	auto.link.Capacity, plain.link.Capacity, auto.flow.FEC = link.Cellular(1), link.Cellular(1), true
	require.Equal(t, plain.summary(t), auto.summary(t))
}

// The full test has BRISK_REALTIME_RUNS=5, for 100,000 frames at each loss rate.
func TestAutoInAutoRecsRealTimeTest(t *testing.T) {
	runs, frames := 1, 2000
	if text := os.Getenv("BRISK_REALTIME_RUNS"); text != "" {
		var err error
		runs, err = strconv.Atoi(text)
		require.NoError(t, err, "BRISK_REALTIME_RUNS")
		frames = 20_000
	}
	for _, c := range []struct{ loss, cost float64 }{{0.005, 0.03}, {0.01, 0.03}, {0.05, 0.25}, {0.1, 0.25}} {
		var missed, cost float64
		for seed := range uint64(runs) {
			run := newLossyRun("padding=off", c.loss, time.Duration(frames)*time.Second/60)
			run.link.Seed = 1 + seed
			run.flow = sim.Flow{FixedRate: 4 * congestion.Mbps, Interval: time.Second / 60, FEC: true}
			summary := run.summary(t)
			missed += summary.Miss * float64(summary.CameraFrames)
			cost += summary.Cost / float64(runs)
		}
		t.Logf("loss %.1f%%: %.0f of %d frames late, cost %.2f%%", 100*c.loss, missed, runs*frames, 100*cost)
		// In a short run the limit is one frame, and a single mishap makes several late.
		const mishaps = 8
		assert.LessOrEqual(t, missed, max(0.0005*float64(runs*frames), mishaps), "at %v", c.loss)
		assert.LessOrEqual(t, cost, c.cost, "at %v", c.loss)
	}
}

func TestBurstsDoNotSlowAFlowThatHasRoomToSpare(t *testing.T) {
	for badLoss, late := range map[float64]float64{0.1: 0.01, 0.8: 0.06} {
		for seed := range uint64(4) {
			run := newLossyRun("padding=off", 0, 30*time.Second)
			run.link.Seed = 1 + seed
			run.link.Burst = link.Burst{
				Slot: 30 * time.Millisecond, Enter: 0.2, Leave: 0.8, GoodLoss: 0.01, BadLoss: badLoss,
			}
			run.flow = sim.Flow{FixedRate: 4 * congestion.Mbps, Interval: time.Second / 60, FEC: true}
			assert.Less(t, run.summary(t).Miss, late, "%v lost in a burst, seed %d", badLoss, run.link.Seed)
		}
	}
}

func TestReplicasFollowAutoRecsEquations(t *testing.T) {
	const loss = 0.05
	plain := onTestBed(t, "replicas:replicas=0", loss, 12*congestion.Mbps)
	detection := time.Duration(float64(plain.Recovery.RepeatLatency) * (1 - loss))
	for _, replicas := range []int{2, 6} {
		measured := onTestBed(t, fmt.Sprint("replicas:replicas=", replicas), loss, 12*congestion.Mbps)
		predicted := reinject.Predict(replicas, loss, detection)
		assert.InEpsilon(t, predicted.Latency, measured.Recovery.RepeatLatency, 0.3)
		assert.InDelta(t, predicted.Cost, measured.Recovery.RedundancyCost, 0.03)
		assert.InDelta(t, predicted.Goodput, 1-measured.Recovery.Goodput.Mbps()/plain.Recovery.Goodput.Mbps(), 0.03)
	}
}

func TestAutoRecKeepsItsTolerancesAndARTCostsLess(t *testing.T) {
	for _, loss := range []float64{0.05, 0.15} {
		plain := onTestBed(t, "replicas:replicas=0", loss, 4*congestion.Mbps).Recovery
		autoRec := onTestBed(t, "autorec", loss, 4*congestion.Mbps).Recovery
		art := onTestBed(t, "art", loss, 4*congestion.Mbps).Recovery

		assert.LessOrEqual(t, autoRec.RepeatLatency, reinject.DefaultTolerances().Latency)
		assert.LessOrEqual(t, autoRec.RedundancyCost, reinject.DefaultTolerances().Cost)
		assert.Less(t, art.RepeatLatency, plain.RepeatLatency)
		assert.Less(t, art.RedundancyCost, autoRec.RedundancyCost)
	}
}

// A source that outruns the link fills the send queue, which is then dropped. Video resumes with a key frame.
func TestAFixedRateSourceGoesOnAfterItsQueueIsDropped(t *testing.T) {
	run := newLossyRun("preset=paper:cc=rocc:padding=off:safeguards=off", 0, 10*time.Second)
	run.flow.FixedRate = 50 * congestion.Mbps
	assert.Greater(t, run.summary(t).Utilisation, 0.9)
}
