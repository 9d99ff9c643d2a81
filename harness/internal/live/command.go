package live

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"github.com/kballard/go-shellquote"

	"github.com/brisk-rtc/brisk/internal/app/procgroup"
)

// Command returns a sender that is any program that speaks WHIP. The line is split into words as a shell would,
// but no shell runs it, and nothing in it is expanded except two placeholders: {url} is the WHIP endpoint, and
// {input} is the camera's Y4M file, to be played in a loop. BRISK_WHIP_URL and BRISK_INPUT hold the same.
func Command(line string) (Sender, error) {
	words, err := shellquote.Split(line)
	if err != nil {
		return nil, fmt.Errorf("cannot read the command: %s", strings.ToLower(err.Error()))
	}
	if len(words) == 0 {
		return nil, errors.New("the command is empty: give a program that publishes to {url}")
	}
	if _, err := exec.LookPath(words[0]); err != nil {
		return nil, fmt.Errorf("cannot run %q: %w", words[0], errors.Unwrap(err))
	}
	return command(words).publish, nil
}

type command []string

func (c command) publish(_ context.Context, f *flow) error {
	if err := f.awaitTurn(); err != nil {
		return err
	}
	fill := strings.NewReplacer("{url}", f.url, "{input}", f.camera.path)
	cmd := exec.CommandContext(f.running, c[0])
	for _, word := range c[1:] {
		cmd.Args = append(cmd.Args, fill.Replace(word))
	}
	cmd.Env = append(os.Environ(), "BRISK_WHIP_URL="+f.url, "BRISK_INPUT="+f.camera.path)
	output := &tail{}
	cmd.Stdout, cmd.Stderr = output, output
	err := procgroup.Run(cmd) // a sender left running would disturb every later run
	switch {
	case f.running.Err() != nil:
		return nil
	case err != nil:
		return fmt.Errorf("%s: %w%s", c[0], err, c.redact(output.lastLine()))
	}
	f.warning = c[0] + " ended before the run did" + c.redact(output.lastLine())
	return nil
}

// redact takes out of a message, which goes into the results, each argument that is long enough to be a secret.
func (c command) redact(message string) string {
	const shortestSecret = 6
	for _, word := range c[1:] {
		if _, value, found := strings.Cut(word, "="); found {
			word = value
		}
		if len(word) >= shortestSecret && !strings.HasPrefix(word, "--") {
			message = strings.ReplaceAll(message, word, "...")
		}
	}
	return message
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
