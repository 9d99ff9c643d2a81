package learned_test

import (
	"bytes"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/reinject"
	"github.com/brisk-rtc/brisk/reinject/learned"
)

var adapters = map[string]func() reinject.Policy{
	"art":     reinject.ART,
	"mab-eg":  func() reinject.Policy { return learned.EpsilonGreedy(learned.Config{}) },
	"mab-ucb": func() reinject.Policy { return learned.UCB(learned.Config{}) },
	"dqn":     func() reinject.Policy { return learned.DQN(learned.Config{}, learned.Pretrained()) },
}

// path sends 500 packets a second, and loses each packet and each copy independently.
type path struct {
	policy   reinject.Policy
	random   *rand.Rand
	feedback congestion.Feedback
	lost     int64
}

func newPath(policy reinject.Policy, seed uint64) *path {
	policy.Start(seed)
	p := &path{policy: policy, random: rand.New(rand.NewPCG(seed, 2))}
	const rtt = 60 * time.Millisecond
	p.feedback.At, p.feedback.Path.RTT = time.Unix(1000, 0), congestion.RTT{Min: rtt, Smoothed: rtt}
	return p
}

// outcome has means over the rounds of a run.
type outcome struct{ level, reward float64 }

func (p *path) run(d time.Duration, loss float64) outcome {
	const interval, packets = 20 * time.Millisecond, 10
	var sum outcome
	rounds := 0.0
	for range d / interval {
		f := &p.feedback
		f.At, f.Acks, f.Lost = f.At.Add(interval), f.Acks[:0], f.Lost[:0]
		for range packets {
			arrived := p.send(congestion.Video, loss)
			if !arrived {
				p.lost++
			}
			for round := 1; !arrived; round++ {
				level := len(p.policy.Plan(nil, reinject.Loss{ID: p.lost, Round: round, Path: f.Path, Rate: 5e6}))
				for range level {
					arrived = p.send(congestion.Replica, loss) || arrived
				}
				reward := -1.05 * float64(round) / float64(level)
				if arrived {
					p.policy.OnRecovered(reinject.Recovery{ID: p.lost})
					reward = 1 / float64(round*level)
				}
				sum, rounds = outcome{sum.level + float64(level), sum.reward + reward}, rounds+1
			}
		}
		p.policy.OnFeedback(*f)
	}
	return outcome{sum.level / rounds, sum.reward / rounds}
}

func (p *path) send(kind congestion.Kind, loss float64) (arrived bool) {
	packet := congestion.Packet{Kind: kind, Seq: int64(2 * (len(p.feedback.Acks) + len(p.feedback.Lost)))}
	if p.random.Float64() < loss {
		p.feedback.Lost = append(p.feedback.Lost, packet)
		return false
	}
	p.feedback.Acks = append(p.feedback.Acks, congestion.Ack{Packet: packet})
	return true
}

func TestTheLevelRisesWithTheLossAndFallsWhenItEnds(t *testing.T) {
	for _, name := range []string{"mab-eg", "mab-ucb", "dqn"} {
		p := newPath(adapters[name](), 1)
		settled := func(d time.Duration, loss float64) float64 {
			p.run(d, loss)
			return p.run(30*time.Second, loss).level
		}
		light, heavy, after := settled(30*time.Second, 0.02), settled(30*time.Second, 0.55), settled(3*time.Minute,
			0.02)
		t.Logf("%s: level %.2f at 2%% loss, %.2f at 55%%, and %.2f at 2%% again", name, light, heavy, after)
		require.Greater(t, heavy, light+0.7, name)
		require.Less(t, after, 1.8, "%s: exploration alone gives 1.45", name)
	}
}

func TestATrainedDQNBeatsAnUntrainedOne(t *testing.T) {
	var trained, untrained float64
	for seed := range uint64(10) {
		trained += newPath(adapters["dqn"](), seed).run(2*time.Second, 0.05).reward / 10
		untrained += newPath(learned.DQN(learned.Config{}, nil), seed).run(2*time.Second, 0.05).reward / 10
	}
	t.Logf("mean reward in the first 2 s: %.2f trained, %.2f untrained", trained, untrained)
	require.Greater(t, trained, untrained+0.2)
}

func TestASeedRepeatsThePolicy(t *testing.T) {
	for name, newPolicy := range adapters {
		run := func(seed uint64) outcome { return newPath(newPolicy(), seed).run(5*time.Second, 0.2) }
		require.Equal(t, run(1), run(1), name)
		require.NotEqual(t, run(1), run(2), name)
	}
}

func TestBadWeightsGetTheCause(t *testing.T) {
	good := string(learned.Pretrained().Encode())
	again, err := learned.ParseWeights([]byte("\ufeff" + strings.ReplaceAll(good, "\n", "\r\n")))
	require.NoError(t, err)
	require.Equal(t, good, string(again.Encode()))
	for text, want := range map[string]string{
		"":                 "not a whole file of DQN weights: unexpected end",
		good[:len(good)/2]: "not a whole file of DQN weights: unexpected end",
		good + "}":         "after top-level value",
		`{"version": 1}`:   "not DQN weights",
		strings.Replace(good, "    [", "    [1, ", 1):             "another shape: row 1 of the hidden layer",
		strings.Replace(good, `"output": [`, `"output": [[],`, 1): "another shape: the output layer",
		strings.Replace(good, `"version": 1`, `"version": 2`, 1):  "version 2",
	} {
		_, err := learned.ParseWeights([]byte(text))
		require.ErrorContains(t, err, want)
	}
}

func FuzzParseWeights(f *testing.F) {
	f.Add(learned.Pretrained().Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if weights, err := learned.ParseWeights(data); err == nil {
			again, err := learned.ParseWeights(weights.Encode())
			require.NoError(t, err)
			require.True(t, bytes.Equal(weights.Encode(), again.Encode()))
		}
	})
}

// BenchmarkAdapters gives each adapter's processor time for a second of a call with 10% loss, and the time until its
// level, averaged over 20 calls, stays within a tenth of where it ends.
func BenchmarkAdapters(b *testing.B) {
	const seconds, calls = 120, 20
	adapters := maps.Clone(adapters)
	adapters["dqn-untrained"] = func() reinject.Policy { return learned.DQN(learned.Config{}, nil) }
	for _, name := range slices.Sorted(maps.Keys(adapters)) {
		b.Run(name, func(b *testing.B) {
			var levels [seconds]float64
			for b.Loop() {
				clear(levels[:])
				for seed := range uint64(calls) {
					p := newPath(adapters[name](), seed)
					for second := range levels {
						levels[second] += p.run(time.Second, 0.1).level / calls
					}
				}
			}
			final, settled := 0.0, seconds
			for _, level := range levels[seconds-30:] {
				final += level / 30
			}
			for settled > 0 && math.Abs(levels[settled-1]-final) < final/10 {
				settled--
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*calls*seconds), "µs-CPU/s")
			b.ReportMetric(float64(settled), "s-to-converge")
			b.ReportMetric(final, "level")
		})
	}
}
