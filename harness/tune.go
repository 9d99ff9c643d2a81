package harness

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/internal/scenario"
	"github.com/brisk-rtc/brisk/harness/internal/sweep"
	"github.com/brisk-rtc/brisk/internal/app/cli"
	"github.com/brisk-rtc/brisk/internal/config"
	"github.com/brisk-rtc/brisk/train"
)

// maxTuningLoad leaves the fastest random links out of the training set. They would take most of the time.
const maxTuningLoad = 13 * congestion.Mbps

// tuneOptions are the flags of `harness tune`.
type tuneOptions struct {
	Rounds int      `default:"30" placeholder:"N"`
	Links  int      `default:"400" placeholder:"N"`
	Seed   uint64   `default:"1" placeholder:"N"`
	Trace  []string `sep:"none" placeholder:"FILE|DIR"`
	Jobs   uint16   `placeholder:"N"`
}

// runTune searches the default controller's parameters on random links and the scorecard, and writes them to out after
// each round. It ends with a sweep before and after, on links of the next seed, which the search has not seen.
func runTune(ctx context.Context, options tuneOptions, out io.Writer, progress *cli.Status) error {
	if options.Rounds < 1 || options.Links < 1 || options.Links > maxSweepLinks {
		return fmt.Errorf("--rounds must be positive, and --links from 1 to %d", maxSweepLinks)
	}
	training, err := options.trainingSet()
	if err != nil {
		return err
	}
	search := sweep.NewSearch(options.Seed)
	cost := func(ctx context.Context, i int, p train.Params) (float64, error) {
		return sweep.LinkCost(ctx, training[i], p)
	}
	for round := range options.Rounds {
		mean, err := search.Round(ctx, len(training), jobsAtOnce(options.Jobs), cost)
		if err == nil {
			_, err = fmt.Fprintf(out, "round %d, cost %.3f: %+v\n", round+1, mean, search.Params())
		}
		if err != nil {
			return err
		}
	}

	unseen := sweep.Generate(options.Links, options.Seed+1, nil)
	for i, p := range []train.Params{train.DefaultParams, search.Params()} {
		report, err := sweep.Run(ctx, unseen, sweep.Options{
			Sender: config.Config{Params: &p}, Properties: sweep.Properties, Jobs: jobsAtOnce(options.Jobs),
			Progress: progress.Update,
		})
		progress.Clear()
		if err == nil {
			_, err = fmt.Fprintf(out, "\n%s, on seed %d:\n%s", [...]string{"Before", "After"}[i], options.Seed+1,
				report.Summary())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (o tuneOptions) trainingSet() ([]*sweep.Link, error) {
	var errs []error
	links := slices.DeleteFunc(sweep.Generate(o.Links, o.Seed, nil), func(link *sweep.Link) bool {
		load, err := link.Load()
		errs = append(errs, err)
		return load > maxTuningLoad
	})
	// Each seed gives the scorecard's few links more weight, and other losses and scenes.
	for _, seed := range []string{"11", "12", "13"} {
		settings := scenario.Settings{"seed": {seed}, "window": {"0s:40s"}}
		for _, trace := range o.Trace {
			errs = append(errs, settings.Add("trace", trace))
		}
		scorecard, err := scenarioLinks([]string{"standard"}, settings)
		links, errs = append(links, scorecard...), append(errs, err)
	}
	return links, errors.Join(errs...)
}
