package cli

import (
	"encoding/json"
	"os"

	"golang.org/x/term"
)

// Console is what the sender and the receiver print. With JSON on standard output, the words go to standard error.
type Console struct {
	program        string
	status, stderr *Status
	json           *json.Encoder
}

// NewConsole returns a program's console on the two files.
func NewConsole(program string, stdout, stderr *os.File, asJSON bool) *Console {
	c := &Console{program: program, status: NewStatus(stdout), stderr: NewStatus(stderr)}
	if asJSON {
		c.status, c.json = c.stderr, json.NewEncoder(stdout)
	}
	return c
}

// Say prints a line that stays.
func (c *Console) Say(line string) { c.status.Print(line) }

// Warn prints trouble that does not end the run.
func (c *Console) Warn(line string) { c.stderr.Print(c.program + ": " + line) }

// Clear removes the status line.
func (c *Console) Clear() { c.status.Clear() }

// Show prints each reading as a line of JSON, or else makes the status line of them. Describe is given at least one.
func Show[Reading any](c *Console, readings []Reading, describe func([]Reading) string) {
	switch {
	case c.json != nil:
		for _, reading := range readings {
			_ = c.json.Encode(reading) // A closed pipe or a full disk must not end the stream.
		}
	case len(readings) == 0:
		c.Clear()
	default:
		c.status.Update(describe(readings))
	}
}

// Status is a line that rewrites itself on a terminal, and is a line for each update in a file or pipe.
// It is safe for concurrent use, as its file is.
type Status struct {
	out      *os.File
	terminal bool
}

// NewStatus returns a status line on out.
func NewStatus(out *os.File) *Status {
	return &Status{out: out, terminal: term.IsTerminal(int(out.Fd()))}
}

const eraseLine = "\r\x1b[K"

// Update replaces the line.
func (s *Status) Update(line string) {
	if !s.terminal {
		s.write(line + "\n")
		return
	}
	// A line that wraps could not be erased.
	if width, _, err := term.GetSize(int(s.out.Fd())); err == nil && width > 0 && len([]rune(line)) >= width {
		line = string([]rune(line)[:width-1])
	}
	s.write(eraseLine + line)
}

// Print writes a line that stays.
func (s *Status) Print(line string) {
	s.Clear()
	s.write(line + "\n")
}

// Clear removes the line from a terminal.
func (s *Status) Clear() {
	if s.terminal {
		s.write(eraseLine)
	}
}

func (s *Status) write(text string) {
	_, _ = s.out.WriteString(text) // A closed pipe must not end the stream.
}
