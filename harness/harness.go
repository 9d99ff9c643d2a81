// Package harness measures video senders behind an emulated link, and reports how they compare.
//
// It is the library behind the harness command, which docs/harness.md describes.
package harness

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/brisk-rtc/brisk/harness/internal/results"
	"github.com/brisk-rtc/brisk/harness/internal/scenario"
)

// Settings describe the link, the senders, the receiver and the measurement, as the flags of the same names do.
type Settings = scenario.Settings

// Options say what [Run] measures, and where it keeps the results. Each is a flag of the harness command.
type Options struct {
	Scenario  []string `placeholder:"NAME|FILE"`
	Input     string   `placeholder:"CLIP"`
	Out       string   `placeholder:"DIR"`
	Overwrite bool
	Live      bool
	Jobs      int `placeholder:"N"`

	Settings `embed:""`

	Preset string   `group:"Senders" placeholder:"NAME"`
	WHIP   []string `name:"whip" group:"Senders" sep:"none" placeholder:"NAME=COMMAND"`

	Baseline  string `group:"Measurement" placeholder:"SENDER"`
	NoQuality bool   `group:"Measurement"`

	// Command is kept with the results, to say how they were made.
	Command string `kong:"-"`
}

// Progress is told how [Run] is going. It must be safe for concurrent use.
type Progress interface {
	// Update replaces the last update.
	Update(line string)
	// Print gives a line that should stay.
	Print(line string)
	// Clear removes the last update.
	Clear()
}

// Run makes the runs, writes their table to out, and leaves results and a report in a directory. Progress may be nil.
//
// Each run is stored as it ends. If some fail or ctx ends, Run still reports the rest, and then returns an error.
func Run(ctx context.Context, options Options, out io.Writer, progress Progress) (err error) {
	if progress == nil {
		progress = silence{}
	}
	jobs, err := plan(options)
	if err != nil {
		return err
	}
	if options.Out != "" && !options.Overwrite {
		// Before the clip is opened, which may take long.
		if err := results.RefuseExisting(options.Out, results.JSONName); err != nil {
			return err
		}
	}
	describeTraces(jobs, progress)
	sources, err := openSources(options.Input, jobs, progress)
	progress.Clear()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, sources.close()) }()

	started, dir := time.Now(), options.Out
	if dir == "" {
		if dir, err = freshDir("out", started); err != nil {
			return err
		}
	}
	store, err := results.Create(dir, results.File{
		Command: options.Command, Started: started.Truncate(time.Second), Machine: thisMachine(),
		Baseline: options.Baseline,
	}, options.Overwrite)
	if err != nil {
		return err
	}
	runErr := newRunner(options, sources, store, progress).runAll(ctx, jobs)
	progress.Clear()
	return errors.Join(runErr, publish([]results.File{store.File()}, options.Baseline, dir, out))
}

// describeTraces says how each trace file was read, since its units may have been assumed.
func describeTraces(jobs []job, progress Progress) {
	described := map[string]bool{"": true}
	for _, j := range jobs {
		if text := j.Link.Capacity.Description(); !described[text] {
			described[text] = true
			progress.Print(results.Printable(j.Link.Capacity.String() + ": " + text))
		}
	}
}

// freshDir makes a directory under parent that is named after the time, and that no other run has.
func freshDir(parent string, now time.Time) (string, error) {
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return "", fmt.Errorf("cannot write results: %w", err)
	}
	name := filepath.Join(parent, now.Format("2006-01-02-150405"))
	for n, dir := 2, name; ; n, dir = n+1, name+"-"+strconv.Itoa(n) {
		if err := os.Mkdir(dir, 0o777); !errors.Is(err, os.ErrExist) {
			return dir, err
		}
	}
}

type silence struct{}

func (silence) Update(string) {}
func (silence) Print(string)  {}
func (silence) Clear()        {}
