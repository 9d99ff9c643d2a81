package learned

import (
	"math/rand/v2"

	"github.com/brisk-rtc/brisk/reinject"
)

const (
	// trainingReplay holds many connections' transitions, so that the latest path does not displace the others.
	trainingReplay = 1 << 17
	// trainingEpsilon explores more than a call can afford, so that every level is tried in every state.
	trainingEpsilon = 0.3
	// annealSteps is the number of learning steps after which the learning rate has halved.
	annealSteps = 10_000
)

// Trainer trains one DQN on many connections, which must run one after another.
type Trainer struct {
	penalty float64
	agent   *agent
}

// NewTrainer returns a trainer whose network starts from random weights.
func NewTrainer(config Config, seed uint64) *Trainer {
	return &Trainer{
		penalty: config.penaltyOr(dqnPenalty),
		agent:   newAgent(rand.New(rand.NewPCG(seed, 1)), nil, trainingReplay, trainingEpsilon),
	}
}

// NewPolicy returns the policy for the next connection. Pass the method itself to brisk.WithRecovery.
func (t *Trainer) NewPolicy() reinject.Policy {
	t.agent.rate = learningRate * annealSteps / float64(annealSteps+t.agent.seen)
	return &policy{adapter: &dqn{agent: t.agent}, penalty: t.penalty}
}

// Rounds returns how many rounds the network has learned from.
func (t *Trainer) Rounds() int { return t.agent.seen }

// Weights returns a copy of what has been learned so far.
func (t *Trainer) Weights() *Weights { return &Weights{t.agent.online} }
