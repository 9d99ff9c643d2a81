// Package tune searches the default controller's parameters with an evolution strategy (Salimans et al., 2017).
//
// One run of one link is a noisy measure, so each link gets a random step of its own, tried in both directions.
// A round over some hundred links then gives a gradient for all parameters at once.
package tune

import (
	"context"
	"math"
	"math/rand/v2"

	"golang.org/x/sync/errgroup"

	"github.com/brisk-rtc/brisk/harness/internal/sweep"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/train"
)

const (
	// stepSize is the standard deviation of a trial step, and learningRate the move for a gradient of one standard
	// error, both as shares of a parameter's range.
	stepSize     = 0.13
	learningRate = 0.022
	// maxDifference keeps a link that collapses by chance from deciding a round alone.
	maxDifference = 1.0
)

// Search is a search in progress.
type Search struct {
	space  space
	at     point
	random *rand.Rand
}

// New starts a search from the given parameters.
func New(from train.Params, seed uint64) (*Search, error) {
	s, err := newSpace()
	if err != nil {
		return nil, err
	}
	return &Search{space: s, at: s.pointOf(from), random: rand.New(rand.NewPCG(seed, 0))}, nil
}

// Params returns where the search stands.
func (s *Search) Params() train.Params { return s.space.paramsAt(s.at) }

// Cost is what to minimise on one of the links of a round.
type Cost func(ctx context.Context, link int, p train.Params) (float64, error)

// Round moves the parameters down the gradient over some links, and returns the mean cost of its trials.
func (s *Search) Round(ctx context.Context, links, jobs int, cost Cost) (float64, error) {
	steps, costs := make([]point, links), make([][2]float64, links)
	for i := range steps {
		for range s.at {
			steps[i] = append(steps[i], s.random.NormFloat64())
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(jobs)
	for i := range links {
		group.Go(func() (err error) {
			for side, sign := range [...]float64{1, -1} {
				trial := make(point, len(s.at))
				for d := range trial {
					trial[d] = s.at[d] + sign*stepSize*steps[i][d]
				}
				if costs[i][side], err = cost(ctx, i, s.space.paramsAt(trial)); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return 0, err
	}

	var total, squares float64
	gradient := make(point, len(s.at))
	for i, pair := range costs {
		difference := min(max(pair[0]-pair[1], -maxDifference), maxDifference)
		total, squares = total+pair[0]+pair[1], squares+difference*difference
		for d := range gradient {
			gradient[d] += difference * steps[i][d]
		}
	}
	for d := range s.at {
		s.at[d] = min(max(s.at[d]-learningRate*gradient[d]/math.Sqrt(max(squares, 1e-12)), 0), 1)
	}
	return total / float64(2*links), nil
}

// On a link where every property holds, a tenth of the bitrate is worth about a point and a half of late frames.
const bitrateWeight, lateWeight = 0.5, 3.0

// LinkCost returns the cost of parameters on a link: about one for each property that fails, and less for one that
// nearly does, with the bitrate and the late frames to decide the rest.
func LinkCost(ctx context.Context, link *sweep.Link, p train.Params) (float64, error) {
	verdicts, err := link.Check(ctx, config.Config{Params: &p}, sweep.Properties)
	if err != nil {
		return 0, err
	}
	figures := verdicts[0].Figures // One property applies to every link.
	cost := lateWeight*min(figures.Late, 0.3) - bitrateWeight*math.Log(figures.Video.Mbps()+0.01)
	for _, verdict := range verdicts {
		if verdict.Failed() {
			cost += 0.5 + min(math.Log1p(verdict.Severity)/2, 1)
		} else if verdict.Property.Name != "limiter" {
			cost += 0.3 * math.Pow(max(1+verdict.Severity, 0), 2)
		}
	}
	return cost, nil
}
