// Package record writes received frames to WebM, Matroska or IVF files, as they are and with their true timing.
// A file is whole after each frame, so it plays however the program ends.
package record

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

const ivfExtension, webmExtension, mkvExtension = ".ivf", ".webm", ".mkv"

// Target names the files of a run: the first recording gets the path itself, and later ones
// get a number before its extension. It is safe for concurrent use.
type Target struct {
	stem, extension string

	mu        sync.Mutex
	overwrite bool
}

// NewTarget checks that path can be recorded to. It leaves no file behind and changes none:
// an existing one is an error, or with overwrite is replaced when the first frame comes.
func NewTarget(path string, overwrite bool) (*Target, error) {
	extension := filepath.Ext(path)
	if !slices.Contains([]string{webmExtension, mkvExtension, ivfExtension}, strings.ToLower(extension)) {
		return nil, fmt.Errorf("cannot record to %s: the name must end in .webm, .mkv or .ivf", path)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	switch {
	case err == nil:
		err = errors.Join(file.Close(), os.Remove(path))
	case errors.Is(err, fs.ErrExist) && !overwrite:
		return nil, fmt.Errorf("%s exists: choose another name, or add --overwrite", path)
	case errors.Is(err, fs.ErrExist):
		err = checkReplaceable(path)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot record to %s: %w", path, cause(err))
	}
	return &Target{stem: strings.TrimSuffix(path, extension), extension: extension, overwrite: overwrite}, nil
}

func checkReplaceable(path string) error {
	if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
		return errors.New("it is a pipe, and a recording needs a file")
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return file.Close()
}

// create opens the first free name. Only the very path that the user gave is ever replaced, and only once.
func (t *Target) create(extension string) (*os.File, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	name := t.stem + extension
	if t.overwrite && extension == t.extension {
		t.overwrite = false
		return os.Create(name)
	}
	for number := 2; ; number++ {
		file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if !errors.Is(err, fs.ErrExist) {
			return file, err
		}
		name = fmt.Sprintf("%s-%d%s", t.stem, number, extension)
	}
}

// cause drops the operation and the path, which our messages give in their own words.
func cause(err error) error {
	if wrapper, ok := errors.AsType[*fs.PathError](err); ok {
		return wrapper.Err
	}
	return err
}
