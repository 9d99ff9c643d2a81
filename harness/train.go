package harness

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/internal/sim"
	"github.com/brisk-rtc/brisk/harness/link"
	"github.com/brisk-rtc/brisk/internal/app/cli"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/reinject/learned"
)

const (
	// trainingCall is short, so that the replay buffer holds many different paths.
	trainingCall = 3 * time.Second
	// maxTrainingLoss is past the loss at which the paper's reward favours three copies.
	maxTrainingLoss = 0.65
)

// trainOptions are the flags of `harness train-dqn`.
type trainOptions struct {
	Out     string  `required:"" placeholder:"FILE" help:"Where to write the weights, for --dqn-weights."`
	Calls   int     `default:"400" help:"How many calls of 3 s to train on, each over another link."`
	Penalty float64 `default:"1.05" help:"Weight of a round that fails (the paper's gamma)."`
	Seed    uint64  `default:"1" help:"Seed of the links and of the first weights."`
}

// trainDQN trains ART-DQN on generated links in virtual time, and writes its weights.
func trainDQN(ctx context.Context, options trainOptions, stdout io.Writer) error {
	if options.Calls < 1 {
		return fmt.Errorf("--calls must be at least 1, not %d", options.Calls)
	}
	if err := cli.CheckPenalty(options.Penalty); err != nil {
		return err
	}
	// Find a bad path before the training, and leave older weights whole until it has ended.
	draft := options.Out + ".part"
	if err := os.WriteFile(draft, nil, 0o666); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	defer func() { _ = os.Remove(draft) }() // it is gone after a success

	trainer := learned.NewTrainer(learned.Config{Penalty: options.Penalty}, options.Seed)
	random := rand.New(rand.NewPCG(options.Seed, 0))
	for range options.Calls {
		spec, err := drawTrainingCall(random, trainer)
		if err == nil {
			_, err = sim.Run(ctx, spec)
		}
		if err != nil {
			return err
		}
	}
	if err := os.WriteFile(draft, trainer.Weights().Encode(), 0o666); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	if err := os.Rename(draft, options.Out); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	_, err := fmt.Fprintf(stdout, "Trained on %d rounds of %d calls. The weights are in %s.\n",
		trainer.Rounds(), options.Calls, options.Out)
	return err
}

// drawTrainingCall names its controller, so that the weights do not depend on the default one.
func drawTrainingCall(random *rand.Rand, trainer *learned.Trainer) (sim.Spec, error) {
	logUniform := func(low, high float64) float64 { return low * math.Pow(high/low, random.Float64()) }
	controller := []string{"rocc", "copa"}[random.IntN(2)]
	tuning, err := cli.ParseTuning("preset=paper:padding=off:safeguards=off:cc=" + controller)
	tuning.Recovery.NewPolicy = trainer.NewPolicy

	seed, rate := random.Uint64(), congestion.Mbps.Scale(logUniform(1, 8))
	capacity := link.Constant(rate.Scale(logUniform(1, 8)))
	if random.IntN(3) == 0 {
		capacity = link.Cellular(seed)
	}
	// Squaring favours light loss, whose calls have few rounds to learn from.
	loss := maxTrainingLoss * math.Pow(random.Float64(), 2)
	delay := time.Duration(logUniform(5, 100) * float64(time.Millisecond))
	reports := time.Duration(logUniform(1, 100) * float64(time.Millisecond))
	return sim.Spec{
		Link: link.Config{Capacity: capacity, Delay: delay, Loss: loss, Seed: seed}, Duration: trainingCall, Seed: seed,
		Flows: []sim.Flow{{Config: tuning, FixedRate: rate, Receiver: receive.Config{FeedbackInterval: reports}}},
	}, err
}
