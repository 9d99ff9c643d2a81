package media

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// process is a running ffmpeg. It writes video to its standard output, and sound to file descriptor 3.
type process struct {
	video, sound io.ReadCloser
	log          *log
	cmd          *exec.Cmd
}

// ErrNoFFmpeg says that it is not installed.
var ErrNoFFmpeg = errors.New("ffmpeg is needed for any input but plain Y4M: " +
	"install it (apt install ffmpeg, or brew install ffmpeg)")

// start runs ffmpeg until it ends or ctx does.
func start(ctx context.Context, input Input, before, outputs []string) (*process, error) {
	// Each picture and each packet of sound has a line at the level of info.
	cmd := exec.CommandContext(ctx, "ffmpeg", slices.Concat([]string{
		"-hide_banner", "-nostdin", "-nostats", "-loglevel", "repeat+level+info", "-max_error_rate", "1",
	}, before, input.options, outputs)...)
	if cmd.Err != nil {
		return nil, ErrNoFFmpeg
	}
	// Our own variables hold tokens and passwords. The log is parsed, so it must have no colours and no report file.
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "BRISK_") || strings.HasPrefix(variable, "FFREPORT=")
	}), "AV_LOG_FORCE_NOCOLOR=1")

	tieToParent(cmd)
	stdin, err0 := cmd.StdinPipe()
	video, err1 := cmd.StdoutPipe()
	stderr, err2 := cmd.StderrPipe()
	sound, itsSound, err3 := os.Pipe()
	defer itsSound.Close() //nolint:errcheck // ffmpeg has its own copy.
	cmd.ExtraFiles = []*os.File{itsSound}
	err := cmp.Or(err0, err1, err2, err3)
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("start ffmpeg: %w", err)
	}
	WidenPipe(video.(*os.File))
	go cmp.Or(input.stream, &replay{in: strings.NewReader(input.script)}).copyTo(stdin)
	return &process{video: video, sound: sound, log: readLog(stderr, input), cmd: cmd}, nil
}

// wait returns why ffmpeg failed, or nil. Its video must have been read to the end, unless the context has ended.
func (p *process) wait() error {
	for range p.log.pictures { // The log must end before its pipe is closed.
	}
	exit := p.cmd.Wait()
	switch {
	case exit == nil:
		return nil
	case strings.Contains(p.log.complaint, "matches no streams"):
		return errors.New("it holds no video")
	case p.log.complaint == "":
		return fmt.Errorf("ffmpeg failed: %w", exit)
	}
	return errors.New("ffmpeg cannot read it: " + p.log.complaint)
}
