package media

import (
	"bytes"
	"image"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/testutil/recordtest"
)

// collected is an [Output] that keeps everything.
type collected struct {
	mu       sync.Mutex
	hasSound bool
	frames   []Frame
	sounds   []time.Duration
	warnings []string
}

func (c *collected) ExpectSound() { c.hasSound = true }

func (c *collected) Video(frame Frame) error {
	c.frames = append(c.frames, frame)
	return nil
}

func (c *collected) Sound(_ []byte, at time.Duration) { c.sounds = append(c.sounds, at) }

func (c *collected) Warn(problem error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.warnings = append(c.warnings, problem.Error())
}

func (c *collected) samples() (all []string) {
	for _, frame := range c.frames {
		all = append(all, samples(frame.Picture))
	}
	return all
}

func samples(picture *image.YCbCr) string {
	return string(picture.Y) + string(picture.Cb) + string(picture.Cr)
}

var everything = Tracks{Pictures: true, Sound: true}

func readPipe(t *testing.T, content []byte) (*collected, error) {
	got := &collected{}
	return got, ReadStream(t.Context(), bytes.NewReader(content), "", everything, got)
}

func writeFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "clip.y4m")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// made returns the path of a file that ffmpeg has made with some arguments.
func made(t *testing.T, name, arguments string) string {
	path := filepath.Join(t.TempDir(), name)
	recordtest.Run(t, "ffmpeg", append(strings.Fields(arguments), path)...)
	return path
}

func contentOf(t *testing.T, path string) []byte {
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return content
}
