package record

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/brisk-rtc/brisk/internal/app/receive"
)

// container encodes a file's parts. Times are in whole milliseconds.
type container interface {
	// header describes each track by its first frame. Its size is fixed, so that it can be written again.
	header(tracks []receive.Frame, length time.Duration) ([]byte, error)
	block(track int, frame receive.Frame, at time.Duration) ([]byte, error)
}

// files puts each track in a file. All share one, except that IVF holds a single video, and that a track cannot change
// its codec within a file.
type files struct {
	target   *Target
	notify   func(string)
	timeline timeline
	tracks   []*track
	// open are the files that have a track, and shared is the one that new tracks join.
	open   []*file
	shared *file
}

type track struct {
	*clock
	// first is the time of its first frame.
	first time.Duration
	ssrc  uint32
	codec receive.Codec
	file  *file
}

type file struct {
	*os.File
	container
	// tracks has each track's first frame, with the size of its largest.
	tracks []receive.Frame
	// On the timeline, the file begins at zero and its tracks end at ends.
	ends         []time.Duration
	zero, length time.Duration
	size         int64
}

func (f *files) trackOf(frame receive.Frame) *track {
	i := slices.IndexFunc(f.tracks, func(t *track) bool { return t.ssrc == frame.SSRC })
	if i < 0 {
		c := f.timeline.add(frame)
		i = len(f.tracks)
		f.tracks = append(f.tracks, &track{clock: c, first: c.last, ssrc: frame.SSRC, codec: frame.Codec})
	}
	return f.tracks[i]
}

func (f *files) write(frame receive.Frame) error {
	t := f.trackOf(frame)
	at := f.timeline.place(t.clock, frame)
	changed := frame.Codec != t.codec
	alone := !t.sound && strings.EqualFold(f.target.extension, ivfExtension)
	t.codec = frame.Codec
	switch {
	case changed, t.file == nil && (alone || f.shared == nil):
		var err error
		if t.file, err = f.create(alone, changed, at); err != nil {
			return fmt.Errorf("cannot record: %w", err)
		}
	case t.file == nil, t.sound && at >= f.shared.zero: // Sound follows the picture to its new file.
		t.file = f.shared
	}
	if err := t.file.write(frame, at, t.last+t.step); err != nil {
		return t.file.failure(err)
	}
	for i, old := range f.open {
		if !slices.ContainsFunc(f.tracks, func(t *track) bool { return t.file == old }) {
			f.open = slices.Delete(f.open, i, i+1)
			return f.finish(old, true)
		}
	}
	return nil
}

// create opens the next file. After a change of codec it begins at that frame, and else with the earliest track.
func (f *files) create(alone, changed bool, at time.Duration) (*file, error) {
	created, extension := &file{container: ivfFile{}, zero: at}, f.target.extension
	if !changed {
		created.zero = slices.MinFunc(f.tracks, func(a, b *track) int { return cmp.Compare(a.first, b.first) }).first
	}
	if !alone {
		created.container, f.shared = &matroskaFile{}, created
		h264 := slices.ContainsFunc(f.tracks, func(t *track) bool { return t.codec == receive.H264 })
		switch {
		case strings.EqualFold(extension, ivfExtension):
			extension = webmExtension
		case h264 && strings.EqualFold(extension, webmExtension): // WebM is the subset of Matroska without H.264.
			extension = mkvExtension
		}
	}
	var err error
	if created.File, err = f.target.create(extension); err != nil {
		return nil, err
	}
	f.open = append(f.open, created)
	f.notify("recording to " + created.Name())
	return created, nil
}

// close closes every file, and announces them if they are whole.
func (f *files) close(whole bool) (err error) {
	for _, open := range f.open {
		err = cmp.Or(err, f.finish(open, whole))
	}
	return err
}

func (f *files) finish(ended *file, whole bool) error {
	if err := ended.Close(); err != nil {
		return ended.failure(err)
	}
	if whole {
		f.notify(fmt.Sprintf("recorded %.1f s to %s", ended.length.Seconds(), ended.Name()))
	}
	return nil
}

func (f *file) failure(err error) error {
	return fmt.Errorf("recording to %s stopped after %.1f s: %w", f.Name(), f.length.Seconds(), cause(err))
}

// write adds all of a frame or none, so that a full disk leaves no half frame.
func (f *file) write(frame receive.Frame, at, trackEnd time.Duration) error {
	i := slices.IndexFunc(f.tracks, func(known receive.Frame) bool { return known.SSRC == frame.SSRC })
	if i < 0 {
		i, f.tracks, f.ends = len(f.tracks), append(f.tracks, frame), append(f.ends, 0)
	} else if frame.Width*frame.Height > f.tracks[i].Width*f.tracks[i].Height {
		f.tracks[i].Width, f.tracks[i].Height = frame.Width, frame.Height
	}
	f.ends[i] = trackEnd
	length := max(slices.Max(f.ends)-f.zero, 0).Round(time.Millisecond)
	block, err := f.block(i+1, frame, max(at-f.zero, 0).Round(time.Millisecond))
	if err != nil {
		return err
	}
	if err := f.writeHeader(length); err != nil {
		return err
	}
	if _, err := f.WriteAt(block, f.size); err != nil {
		// If these fail too, players still stop at the last whole frame.
		_, _ = f.Truncate(f.size), f.writeHeader(f.length)
		return err
	}
	f.size, f.length = f.size+int64(len(block)), length
	return nil
}

func (f *file) writeHeader(length time.Duration) error {
	header, err := f.header(f.tracks, length)
	if err != nil {
		return err
	}
	f.size = max(f.size, int64(len(header)))
	_, err = f.WriteAt(header, 0)
	return err
}
