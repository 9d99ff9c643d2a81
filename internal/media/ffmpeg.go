package media

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"sync"
	"time"
)

// maxFrameRate bounds the constant rate that ffmpeg picks for a file whose own rate varies.
const maxFrameRate = "60"

// maxComplaint is how much of ffmpeg's error output is kept. Its first line names the cause.
const maxComplaint = 1024

// exitWait is how long to wait, once ffmpeg has exited, on an input pipe that has gone quiet.
const exitWait = 100 * time.Millisecond

// ffmpeg is a running conversion of a video to Y4M: upright, and at a constant frame rate.
type ffmpeg struct {
	out  io.Reader
	kill context.CancelFunc
	wait func() error
}

// startFFmpeg converts the file at path or, if path is empty, stdin.
func startFFmpeg(path string, stdin io.Reader) (*ffmpeg, error) {
	input := "pipe:0"
	if path != "" {
		input = "file:" + path // so that no name is taken for an option or a URL
	}
	ctx, kill := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, "ffmpeg", "-nostdin", "-loglevel", "error", "-protocol_whitelist", "file,pipe",
		"-i", input, "-map", "0:V:0", "-fpsmax", maxFrameRate, "-vf", "scale=out_range=tv", "-pix_fmt", "yuv420p",
		"-f", "yuv4mpegpipe", "pipe:1")
	complaint := new(headBuffer)
	cmd.Stdin, cmd.Stderr, cmd.WaitDelay = stdin, complaint, exitWait
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		kill()
		if errors.Is(err, exec.ErrNotFound) {
			return nil, errors.New("it is not Y4M, and other formats need ffmpeg: install it (apt install ffmpeg, or brew install ffmpeg)")
		}
		return nil, fmt.Errorf("start ffmpeg: %w", err)
	}
	return &ffmpeg{out, kill, sync.OnceValue(func() error {
		if err := cmd.Wait(); err != nil && !errors.Is(err, exec.ErrWaitDelay) {
			return explain(err, string(complaint.head), input)
		}
		return nil
	})}, nil
}

func explain(exit error, complaint, input string) error {
	line, _, _ := strings.Cut(strings.TrimSpace(complaint), "\n")
	switch {
	case strings.Contains(line, "matches no streams"):
		return errors.New("it holds no video")
	case line == "":
		return fmt.Errorf("ffmpeg failed: %w", exit)
	}
	return fmt.Errorf("ffmpeg cannot read it as video: %s", strings.TrimPrefix(strings.TrimSpace(line), input+": "))
}

// Read ends with ffmpeg's own error, if it failed.
func (f *ffmpeg) Read(p []byte) (int, error) {
	n, err := f.out.Read(p)
	if errors.Is(err, io.EOF) {
		if failure := f.wait(); failure != nil {
			return n, failure
		}
	}
	return n, err
}

func (f *ffmpeg) Close() error {
	f.kill()
	_ = f.wait() // it reports only that it was killed, or what Read has reported
	return nil
}

// headBuffer keeps the start of what is written to it.
type headBuffer struct{ head []byte }

func (b *headBuffer) Write(p []byte) (int, error) {
	b.head = append(b.head, p[:min(len(p), maxComplaint-len(b.head))]...)
	return len(p), nil
}
