package live

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"github.com/kballard/go-shellquote"

	"github.com/brisk-rtc/brisk/internal/procgroup"
)

// Command returns a sender that is any program that speaks WHIP. The line is split into words as a shell would,
// but no shell runs it, and nothing in it is expanded except two placeholders: {url} is the WHIP endpoint, and
// {input} is the camera's Y4M file, to be played in a loop. BRISK_WHIP_URL and BRISK_INPUT hold the same.
func Command(line string) (Sender, error) {
	words, err := shellquote.Split(line)
	if err != nil {
		return nil, fmt.Errorf("cannot read the command %q: %s", line, strings.ToLower(err.Error()))
	}
	if len(words) == 0 {
		return nil, errors.New("the command is empty: give a program that publishes to {url}")
	}
	if _, err := exec.LookPath(words[0]); err != nil {
		return nil, fmt.Errorf("cannot run %q: %w", words[0], errors.Unwrap(err))
	}
	return command(words), nil
}

type command []string

func (c command) publish(_ context.Context, stage stage) (account, error) {
	file, err := stage.camera.File()
	if err != nil {
		return account{}, err
	}
	if !stage.awaitTurn() {
		return account{}, context.Cause(stage.running)
	}
	fill := strings.NewReplacer("{url}", stage.url, "{input}", file)
	cmd := exec.CommandContext(stage.running, c[0])
	for _, word := range c[1:] {
		cmd.Args = append(cmd.Args, fill.Replace(word))
	}
	cmd.Env = append(os.Environ(), "BRISK_WHIP_URL="+stage.url, "BRISK_INPUT="+file)
	output := &tail{}
	cmd.Stdout, cmd.Stderr = output, output
	err = procgroup.Run(cmd) // a sender left running would disturb every later run
	switch {
	case stage.running.Err() != nil:
		return account{}, nil
	case err != nil:
		return account{}, fmt.Errorf("%s: %w%s", c[0], err, output.lastLine())
	}
	return account{warning: c[0] + " ended before the run did" + output.lastLine()}, nil
}

// tail keeps the end of what a command prints.
type tail struct{ end []byte }

func (t *tail) Write(text []byte) (int, error) {
	const kept = 400
	t.end = append(t.end, text...)
	t.end = t.end[max(0, len(t.end)-kept):]
	return len(text), nil
}

// lastLine returns it in a form to append to a message.
func (t *tail) lastLine() string {
	text := strings.TrimSpace(string(t.end))
	if text == "" {
		return ""
	}
	return fmt.Sprintf(": it last printed %q", text[strings.LastIndexAny(text, "\r\n")+1:])
}
