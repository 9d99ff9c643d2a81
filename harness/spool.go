package harness

import (
	"encoding/gob"
	"errors"
	"os"
	"sync"

	"github.com/brisk-rtc/brisk/harness/internal/quality"
	"github.com/brisk-rtc/brisk/harness/internal/results"
)

// spool keeps the frames of live runs on disk until the machine is free to score them. The zero value is empty.
type spool struct {
	mu      sync.Mutex
	entries []spooled
}

type spooled struct {
	job  job
	runs []results.Run
	path string
}

func (s *spool) add(j job, runs []results.Run, frames [][]quality.Frame) error {
	file, err := os.CreateTemp("", "brisk-frames-*")
	if err != nil {
		return err
	}
	if err := errors.Join(gob.NewEncoder(file).Encode(frames), file.Close()); err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.entries = append(s.entries, spooled{job: j, runs: runs, path: file.Name()})
	return nil
}

func (e spooled) frames() ([][]quality.Frame, error) {
	file, err := os.Open(e.path)
	if err != nil {
		return nil, err
	}
	var frames [][]quality.Frame
	err = gob.NewDecoder(file).Decode(&frames)
	return frames, errors.Join(err, file.Close())
}

func (s *spool) close() error {
	var err error
	for _, entry := range s.entries {
		err = errors.Join(err, os.Remove(entry.path))
	}
	return err
}
