package link

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
)

// Step is a rate that holds for a time. At rate zero, packets wait in the queue.
type Step struct {
	Rate congestion.Rate
	For  time.Duration
}

// Constant returns a capacity that never changes.
func Constant(rate congestion.Rate) Capacity { return Steps(Step{Rate: rate}) }

// Steps returns a capacity that takes each step in turn, and stays at the last one's rate.
func Steps(list ...Step) Capacity {
	names := make([]string, len(list))
	for i, step := range list {
		names[i] = step.Rate.String()
		if step.For != 0 {
			names[i] += ":" + step.For.String()
		}
	}
	return Capacity{name: strings.Join(names, ", "), shape: steps(slices.Clone(list))}
}

type steps []Step

// end returns when step i, which began at start, gives way to the next.
func (s steps) end(i int, start time.Duration) time.Duration {
	if i == len(s)-1 {
		return Never
	}
	return start + s[i].For
}

func (s steps) before(t time.Duration) congestion.Bytes {
	var total congestion.Bytes
	var start time.Duration
	for i := 0; i < len(s) && start < t; i++ {
		end := min(s.end(i, start), t)
		total += s[i].Rate.Over(end - start)
		start = end
	}
	return total
}

func (s steps) length() (total time.Duration) {
	for _, step := range s {
		total += step.For
	}
	return total
}

func (s steps) mean() congestion.Rate {
	if len(s) == 1 {
		return s[0].Rate
	}
	return s.before(s.length()).Per(s.length())
}

func (s steps) validate() error {
	if len(s) == 0 {
		return errors.New("a stepped rate needs at least one step")
	}
	for i, step := range s {
		if step.Rate < 0 {
			return fmt.Errorf("rate %v is negative", step.Rate)
		}
		if step.For == 0 && i < len(s)-1 {
			return fmt.Errorf("step %d needs a length: only the last may go without", i+1)
		}
		if err := checkTime("step length", step.For); err != nil {
			return err
		}
	}
	return checkTime("total length of steps", s.length())
}

func (s steps) newServer() server {
	// The link is busy until at. The step that holds then has this index, and began at start.
	var at, start time.Duration
	var index int
	return func(now time.Duration, size congestion.Bytes) (first, last time.Duration) {
		first, at = Never, max(now, at)
		for at != Never {
			rate, end := s[index].Rate, s.end(index, start)
			if at < end && rate > 0 {
				first = min(first, at)
				if needs := rate.TimeFor(size); needs <= end-at {
					at += needs
					break
				}
				size -= rate.Over(end - at)
			}
			at, index, start = max(at, end), index+1, end
		}
		return first, at
	}
}
