package harness

import (
	"bytes"
	"cmp"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/brisk-rtc/brisk/harness/internal/live"
	"github.com/brisk-rtc/brisk/harness/internal/quality"
	"github.com/brisk-rtc/brisk/harness/internal/results"
	"github.com/brisk-rtc/brisk/internal/app/cli"
)

const (
	// maxLiveJobs is how many live runs fit on two cores. More would measure the machine.
	maxLiveJobs = 2
	// liveBatch is how many live runs wait on disk for their pictures to be scored: a gigabyte or so.
	liveBatch = 16
)

// recorder makes runs and scores their pictures.
type recorder interface {
	record(context.Context, job) ([]live.Recording, error)
	compare(ctx context.Context, j job, flow int, frames []quality.Frame) (quality.Result, error)
}

// runner makes the jobs and stores what they give.
type runner struct {
	recorder recorder
	jobs     int
	scratch  string
	progress *cli.Status

	mu            sync.Mutex
	store         *results.Store
	ended, failed int
	total         int
}

// runAll makes the virtual runs, and then the live ones, beside which nothing else may load the machine.
func (r *runner) runAll(ctx context.Context, jobs []job) error {
	r.total = len(jobs)
	for _, j := range jobs {
		r.store.Expect(j.setting)
	}
	virtual := slices.DeleteFunc(slices.Clone(jobs), job.isLive)
	lives := slices.DeleteFunc(slices.Clone(jobs), func(j job) bool { return !j.isLive() })
	if len(virtual) > 0 {
		r.progress.Print(fmt.Sprintf("%s in virtual time", count(len(virtual), "run")))
	}
	err := each(ctx, r.jobs, len(virtual), func(i int) error { return r.runBatch(ctx, virtual[i:i+1]) })
	if err == nil && len(lives) > 0 {
		var length time.Duration
		for pair := range slices.Chunk(lives, min(r.jobs, maxLiveJobs)) {
			length += pair[0].Duration
		}
		r.progress.Print(fmt.Sprintf("%s, for at least %v", count(len(lives), "live run"), length))
	}
	for batch := range slices.Chunk(lives, liveBatch) {
		if err == nil {
			err = r.runBatch(ctx, batch)
		}
	}
	switch {
	case ctx.Err() != nil:
		return fmt.Errorf("interrupted: %d of %s are kept", r.ended-r.failed, count(r.total, "run"))
	case err != nil:
		return err
	case r.failed > 0:
		err = fmt.Errorf("%d of %s failed", r.failed, count(r.total, "run"))
	}
	return errors.Join(err, r.store.Finish())
}

// each works on the items in order, some at a time, until one fails or ctx ends.
func each(ctx context.Context, limit, items int, work func(item int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(limit)
	for item := range items {
		group.Go(func() error {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			return work(item)
		})
	}
	return group.Wait()
}

// unscored is the records of a job whose frames wait on disk, or why they could not be written.
type unscored struct {
	runs []results.Run
	err  error
}

// runBatch makes the jobs, and then scores their pictures, which wait on disk until the machine is free.
func (r *runner) runBatch(ctx context.Context, jobs []job) error {
	waiting := make([]unscored, len(jobs))
	err := each(ctx, min(r.jobs, maxLiveJobs), len(jobs), func(i int) (err error) {
		waiting[i], err = r.run(ctx, jobs[i])
		return err
	})
	if err != nil {
		return err
	}
	return each(ctx, r.jobs, len(jobs), func(i int) error { return r.addQuality(ctx, jobs[i], waiting[i]) })
}

func (r *runner) framesPath(j job) string { return filepath.Join(r.scratch, fmt.Sprint(j.firstID)) }

// run makes one job and stores it, and returns its records if it has pictures to be scored.
// A job that fails is stored as a failure. An error ends all runs.
func (r *runner) run(ctx context.Context, j job) (unscored, error) {
	r.progress.Update(results.Printable("running " + j.setting.Name()))
	var runs []results.Run
	var rows []byte
	var frames [][]quality.Frame
	failure := contain(func() error {
		flows, err := r.recorder.record(ctx, j)
		for _, flow := range flows {
			frames = append(frames, flow.Frames)
		}
		runs, rows = scoreJob(j, flows)
		return err
	})
	if failure != nil && ctx.Err() != nil {
		return unscored{}, ctx.Err()
	}
	if err := r.keep(j, runs, rows, failure); err != nil || failure != nil || !j.scorePictures {
		return unscored{}, err
	}
	var data bytes.Buffer
	err := gob.NewEncoder(&data).Encode(frames)
	return unscored{runs, cmp.Or(err, os.WriteFile(r.framesPath(j), data.Bytes(), 0o600))}, nil
}

func (r *runner) keep(j job, runs []results.Run, frameRows []byte, failure error) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ended++
	name := fmt.Sprintf("[%d/%d] %s", r.ended, r.total, j.setting.Name())
	if failure != nil {
		r.failed++
		r.progress.Print(results.Printable(fmt.Sprintf("%s failed: %v", name, failure)))
		return r.store.Fail(j.setting, failure)
	}
	r.progress.Print(results.Printable(name + ": " + runs[0].Metrics.Headline()))
	return errors.Join(r.store.AddFrames(frameRows), r.store.Put(runs...))
}

// addQuality scores a job's pictures, and stores its records again with those figures, or else with a warning.
func (r *runner) addQuality(ctx context.Context, j job, u unscored) error {
	runs := u.runs
	if runs == nil {
		return nil
	}
	r.progress.Update(results.Printable("scoring the pictures of " + j.setting.Name()))
	err := contain(func() error {
		var frames [][]quality.Frame
		data, err := os.ReadFile(r.framesPath(j))
		err = cmp.Or(u.err, err, gob.NewDecoder(bytes.NewReader(data)).Decode(&frames), os.Remove(r.framesPath(j)))
		for flow := 0; flow < len(frames) && err == nil; flow++ {
			var scores quality.Result
			scores, err = r.recorder.compare(ctx, j, flow, frames[flow])
			for w, window := range j.windows() {
				run := &runs[w*len(frames)+flow]
				*run = withQuality(*run, scores, window, j.Start(flow))
			}
		}
		return err
	})
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	for i := 0; i < len(runs) && err != nil; i++ {
		runs[i].Warn("pictures not scored: " + err.Error())
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.store.Put(runs...)
}

// contain turns a panic into an error, so that a fault in one run does not cost the hours of the others.
func contain(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			debug.PrintStack()
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return work()
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
