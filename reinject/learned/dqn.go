package learned

import (
	"math/rand/v2"
	"slices"

	"github.com/brisk-rtc/brisk/reinject"
)

// The values are those of the authors' code, except learningRate.
const (
	// dqnPenalty is the paper's γ.
	dqnPenalty = 1.05
	// discount weighs the value of the round that follows a failed one.
	discount = 0.9
	// replaySize is how many transitions a connection remembers.
	replaySize = 2000
	// batchSize is how many of them one learning step draws.
	batchSize = 32
	// targetSteps is how many learning steps pass between two updates of the target network.
	targetSteps = 200
	// learningRate is a tenth of the authors', so that a few noisy rewards do not undo trained weights.
	learningRate = 0.001
)

// DQN is ART-DQN: a deep Q-network chooses each round's level from the state of the path. It starts from
// the given weights, or from random ones if they are nil, and goes on learning. It leaves weights unchanged.
func DQN(config Config, weights *Weights) reinject.Policy {
	return &policy{adapter: &dqn{weights: weights}, penalty: config.penaltyOr(dqnPenalty)}
}

// dqn is one connection's adapter.
type dqn struct {
	observer
	weights *Weights
	// agent is made at the start, unless a [Trainer] has given its own.
	agent *agent
}

func (d *dqn) start(random *rand.Rand) {
	if d.agent == nil {
		d.agent = newAgent(random, d.weights, replaySize, epsilon)
	}
}

func (d *dqn) choose(loss reinject.Loss) (int, state) {
	seen := d.observe(loss)
	values := d.agent.online.values(&seen)
	return values.explore(d.agent.random, d.agent.epsilon), seen
}

func (d *dqn) learn(t transition) { d.agent.learn(t) }

// agent is Q-learning with experience replay and a target network, as in Mnih et al., "Human-level
// control through deep reinforcement learning" (2015). An episode is the recovery of one packet.
type agent struct {
	random        *rand.Rand
	epsilon, rate float64

	online, target network
	// squares is RMSProp's state.
	squares network

	// replay is a ring that grows to capacity. It has been given seen transitions.
	replay         []transition
	capacity, seen int
}

func newAgent(random *rand.Rand, weights *Weights, capacity int, epsilon float64) *agent {
	a := &agent{random: random, epsilon: epsilon, rate: learningRate, capacity: capacity}
	if weights != nil {
		a.online = weights.network
	} else {
		a.online.randomise(random)
	}
	a.target = a.online
	return a
}

// learn stores a transition, and takes one learning step once there is a batch.
func (a *agent) learn(t transition) {
	if len(a.replay) < a.capacity {
		a.replay = append(a.replay, t)
	} else {
		a.replay[a.seen%a.capacity] = t
	}
	a.seen++
	if a.seen < batchSize {
		return
	}
	var gradient network
	for range batchSize {
		sample := &a.replay[a.random.IntN(len(a.replay))]
		target := sample.reward
		if sample.failed {
			next := a.target.values(&sample.next)
			target += discount * slices.Max(next[:])
		}
		a.online.addGradient(&gradient, &sample.state, sample.level, target)
	}
	a.online.descend(&gradient, &a.squares, a.rate)
	if a.seen%targetSteps == 0 {
		a.target = a.online
	}
}
