package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/brisk-rtc/brisk/internal/cli"
	"github.com/brisk-rtc/brisk/internal/ingest"
	"github.com/brisk-rtc/brisk/internal/receive"
	"github.com/brisk-rtc/brisk/internal/watch"
)

// console is what the receiver prints. With JSON on standard output, the words go to standard error.
type console struct {
	status *cli.Status
	stderr *cli.Status
	json   *json.Encoder
}

type statusLine struct {
	Stream int `json:"stream"`
	watch.Reading
	Frames int64 `json:"frames"`
}

func newConsole(stdout, stderr *os.File, asJSON bool) *console {
	c := &console{status: cli.NewStatus(stdout), stderr: cli.NewStatus(stderr)}
	if asJSON {
		c.status, c.json = c.stderr, json.NewEncoder(stdout)
	}
	return c
}

func (c *console) say(line string) { c.status.Print(line) }

func (c *console) warn(line string) { c.stderr.Print("receiver: warning: " + line) }

// update shows the newest stream, or as JSON all of them.
func (c *console) update(lines []statusLine) {
	switch {
	case c.json != nil:
		for _, line := range lines {
			_ = c.json.Encode(line) // A closed pipe must not end the streams.
		}
	case len(lines) == 0:
		c.status.Clear()
	default:
		line := lines[len(lines)-1]
		text := fmt.Sprintf("stream %d  %.2f Mbps  %.0f fps", line.Stream, line.Mbps, line.FPS)
		if line.Width > 0 {
			text += fmt.Sprintf("  %dx%d", line.Width, line.Height)
		}
		text += fmt.Sprintf("  loss %.1f%%  delay %.0f ms", line.LossPct, line.DelayMS)
		if len(lines) > 1 {
			text += fmt.Sprintf("  (and %d more)", len(lines)-1)
		}
		c.status.Update(text)
	}
}

func describeSession(session *ingest.Session) string {
	terms := []string{[...]string{
		receive.TransportCC: "transport-cc", receive.RFC8888: "RFC 8888 feedback", receive.NoFeedback: "receiver reports only",
	}[session.Feedback]}
	if session.RTX {
		terms = append(terms, "RTX")
	}
	if session.FlexFEC {
		terms = append(terms, "FlexFEC")
	}
	if session.Audio {
		terms = append(terms, "sound")
	}
	return fmt.Sprintf("offer from %s accepted, with %s", session.Remote, strings.Join(terms, ", "))
}

func summarize(stats receive.Stats, span time.Duration) string {
	switch {
	case stats.Packets == 0:
		return "ended before any media came"
	case stats.Frames == 0:
		return fmt.Sprintf("ended after %d packets, with no video that could be decoded", stats.Packets)
	}
	return fmt.Sprintf("ended after %.1f s: %d frames, %.1f fps, %v of video; %d packets missing, %d only late, %d resent, %d rebuilt from parity; %d key-frame requests",
		span.Seconds(), stats.Frames, float64(stats.Frames)/span.Seconds(), stats.VideoBytes.Per(span),
		stats.Lost, stats.Reordered, stats.Resent, stats.Rebuilt, stats.PLIs)
}
