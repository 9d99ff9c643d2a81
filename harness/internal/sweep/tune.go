package sweep

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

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

// Search tunes the default controller's parameters with an evolution strategy (Salimans et al., 2017).
//
// One run of one link is a noisy measure, so each link gets a random step of its own, tried in both directions.
// A round over some hundred links then gives a gradient for all parameters at once.
type Search struct {
	at     point
	random *rand.Rand
}

// NewSearch starts from the default parameters.
func NewSearch(seed uint64) *Search {
	return &Search{pointOf(train.DefaultParams), rand.New(rand.NewPCG(seed, 0))}
}

// Params returns where the search stands.
func (s *Search) Params() train.Params { return s.at.params() }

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
				if costs[i][side], err = cost(ctx, i, trial.params()); err != nil {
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
func LinkCost(ctx context.Context, link *Link, p train.Params) (float64, error) {
	verdicts, err := link.Check(ctx, config.Config{Params: &p}, Properties)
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

// dimension is a field of [train.Params], with the range that its tag gives, like tune:"0.1,0.5".
type dimension struct{ low, high float64 }

func dimensionOf(field reflect.StructField) dimension {
	parse := func(bound string) float64 {
		number, _ := strconv.ParseFloat(bound, 64)
		duration, _ := time.ParseDuration(bound)
		return number + float64(duration) // It is one or the other.
	}
	low, high, _ := strings.Cut(field.Tag.Get("tune"), ",")
	return dimension{parse(low), parse(high)}
}

// point has a coordinate for each parameter: 0 at the low end of its range and 1 at the high end, on a log scale.
type point []float64

func pointOf(p train.Params) (at point) {
	for field, value := range reflect.ValueOf(p).Fields() {
		d := dimensionOf(field)
		at = append(at, math.Log(value.Convert(reflect.TypeFor[float64]()).Float()/d.low)/math.Log(d.high/d.low))
	}
	return at
}

// params rounds each value to three significant digits.
func (at point) params() (p train.Params) {
	for field, value := range reflect.ValueOf(&p).Elem().Fields() {
		d := dimensionOf(field)
		number := roundTo(3, d.low*math.Pow(d.high/d.low, min(max(at[field.Index[0]], 0), 1)))
		value.Set(reflect.ValueOf(number).Convert(field.Type))
	}
	return p
}
