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
	"github.com/brisk-rtc/brisk/internal/scenario"
)

// Settings describe the link, the senders, the receiver and the measurement, as the flags of the same names do.
type Settings = scenario.Settings

// Options say what [Run] measures, and where it keeps the results. Each is a flag of the harness command.
type Options struct {
	Scenario  []string `placeholder:"NAME|FILE" help:"Named scenarios, or a YAML file of them. Other flags override their settings."`
	Input     string   `placeholder:"CLIP" help:"The video that the camera plays in a loop (default a built-in scene)."`
	Out       string   `placeholder:"DIR" help:"Where results go (default a new directory under out/)."`
	Overwrite bool     `help:"Replace the results that are in that directory."`
	Live      bool     `help:"Use real PeerConnections even where virtual time would do."`
	Jobs      int      `placeholder:"N" help:"Runs at a time (default one for each core; never more than two live ones)."`

	Settings `embed:""`

	Preset string   `group:"Senders" placeholder:"NAME" help:"The preset of each brisk sender whose spec names none, like paper."`
	WHIP   []string `name:"whip" group:"Senders" sep:"none" placeholder:"NAME=COMMAND" help:"Also measure a command that publishes {input} to {url} by WHIP. Repeatable."`

	Baseline  string `group:"Measurement" placeholder:"SENDER" help:"The sender that others are compared with (default chromium, else pion-gcc, else the first)."`
	NoQuality bool   `group:"Measurement" help:"Leave out PSNR and SSIM, which take time to score."`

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
	studio, err := openStudio(options.Input, jobs, progress)
	progress.Clear()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, studio.close()) }()

	started, dir := time.Now(), options.Out
	if dir == "" {
		if dir, err = freshDir("out", started); err != nil {
			return err
		}
	}
	store, err := results.Create(dir, results.File{
		Command: options.Command, Started: started.Truncate(time.Second), Machine: thisMachine(), Baseline: options.Baseline,
	}, options.Overwrite)
	if err != nil {
		return err
	}
	runErr := newRunner(options, studio, store, progress).runAll(ctx, jobs)
	progress.Clear()
	return errors.Join(runErr, publish([]results.File{store.File()}, options.Baseline, dir, out))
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
