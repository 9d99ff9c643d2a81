package publish

import (
	"encoding/json"
	"fmt"
	"os"

	"github.com/brisk-rtc/brisk/internal/cli"
)

// Console is what the sender prints. With JSON on standard output, the words go to standard error.
type Console struct {
	status, stderr *cli.Status
	json           *json.Encoder
}

// NewConsole returns a console on the two files.
func NewConsole(stdout, stderr *os.File, asJSON bool) *Console {
	if words := cli.NewStatus(stderr); asJSON {
		return &Console{status: words, stderr: words, json: json.NewEncoder(stdout)}
	}
	return &Console{status: cli.NewStatus(stdout), stderr: cli.NewStatus(stderr)}
}

// Say prints a line that stays.
func (c *Console) Say(line string) { c.status.Print(line) }

// Warn prints trouble that does not end the run.
func (c *Console) Warn(line string) { c.stderr.Print("sender: " + line) }

func (c *Console) summary(t total) { c.Say(t.String()) }

// update shows the oldest connection, or as JSON all of them.
func (c *Console) update(readings []reading) {
	switch {
	case c.json != nil:
		for _, r := range readings {
			_ = c.json.Encode(r) // A full disk must not end the stream.
		}
	case len(readings) == 0:
		c.status.Clear()
	case len(readings) == 1:
		c.status.Update(readings[0].String())
	default:
		c.status.Update(fmt.Sprintf("%s: %v  (and %d more)", readings[0].Connection, readings[0], len(readings)-1))
	}
}
