package media

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// process is a running ffmpeg. It writes video to its standard output, and sound to file descriptor 3.
type process struct {
	video, sound *os.File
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

	// These are our ends and ffmpeg's, by its file descriptors.
	var ours, its [4]*os.File
	var err error
	for fd := range its {
		if ours[fd], its[fd], err = os.Pipe(); err != nil {
			break
		}
	}
	ours[0], its[0] = its[0], ours[0]
	if err == nil {
		cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = its[0], its[1], its[2], its[3:]
		tieToParent(cmd)
		WidenPipe(ours[1])
		err = cmd.Start()
	}
	closeAll(its[:]...)
	if err != nil {
		closeAll(ours[:]...)
		return nil, fmt.Errorf("start ffmpeg: %w", err)
	}
	go func() {
		defer closeAll(ours[0])
		if input.stream != nil {
			input.stream.copyTo(ours[0])
		}
	}()
	return &process{video: ours[1], sound: ours[3], log: readLog(ctx, ours[2], input), cmd: cmd}, nil
}

// wait returns why ffmpeg failed, or nil. Its outputs must have been read to their end, unless the context has ended.
func (p *process) wait() error {
	exit := p.cmd.Wait()
	<-p.log.ended
	closeAll(p.video, p.sound)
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

func closeAll(pipes ...*os.File) {
	for _, pipe := range pipes {
		_ = pipe.Close() // A pipe has nothing to flush.
	}
}
