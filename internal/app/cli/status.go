package cli

import (
	"os"

	"golang.org/x/term"
)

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
