//go:build cgo && unix

package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/ingest"
	"github.com/brisk-rtc/brisk/internal/receive"
)

// patience only ends a test that would otherwise hang.
const patience = time.Minute

// asSender makes the test binary the program itself, so that signals and exit codes are the real ones.
const asSender = "BRISK_TEST_AS_SENDER"

func TestMain(m *testing.M) {
	if os.Getenv(asSender) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

type process struct {
	cmd            *exec.Cmd
	stdout, stderr string
	wait           func() error
}

func launch(t *testing.T, args ...string) *process {
	return launchWith(t, nil, args...)
}

func launchWith(t *testing.T, stdin *os.File, args ...string) *process {
	dir := t.TempDir()
	p := &process{cmd: exec.CommandContext(t.Context(), os.Args[0], args...), stdout: filepath.Join(dir, "out"), stderr: filepath.Join(dir, "err")}
	create := func(path string) *os.File {
		file, err := os.Create(path)
		require.NoError(t, err)
		t.Cleanup(func() { _ = file.Close() })
		return file
	}
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = append(os.Environ(), asSender+"=1"), create(p.stdout), create(p.stderr)
	if stdin != nil {
		p.cmd.Stdin = stdin
	}
	require.NoError(t, p.cmd.Start())
	watchdog := time.AfterFunc(patience, func() { _ = p.cmd.Process.Kill() })
	p.wait = sync.OnceValue(p.cmd.Wait)
	t.Cleanup(func() {
		watchdog.Stop()
		_ = p.wait()
		if t.Failed() {
			t.Log(read(p.stdout), read(p.stderr))
		}
	})
	return p
}

func read(path string) string {
	text, _ := os.ReadFile(path)
	return string(text)
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, patience/2, 10*time.Millisecond, what)
}

func await(t *testing.T, path, pattern string) []string {
	t.Helper()
	expression := regexp.MustCompile(pattern)
	eventually(t, pattern, func() bool { return expression.MatchString(read(path)) })
	return expression.FindStringSubmatch(read(path))
}

func (p *process) stop(t *testing.T, signal os.Signal) {
	t.Helper()
	require.NoError(t, p.cmd.Process.Signal(signal))
	require.NoError(t, p.wait())
}

// receiver is the receiver program's WHIP endpoint. Its fields may be set before the first request.
type receiver struct {
	url, token, link string
	// current is nil while the receiver is down.
	current                 atomic.Pointer[ingest.Server]
	frames, sounds, deletes atomic.Int64
	codec                   atomic.Value
}

func newReceiver(t *testing.T, token string) *receiver {
	r := &receiver{token: token}
	server := httptest.NewServer(r)
	r.url = server.URL + "/whip"
	r.up()
	t.Cleanup(server.Close)
	t.Cleanup(r.down)
	return r
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	current := r.current.Load()
	if current == nil {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	if request.Method == http.MethodDelete {
		r.deletes.Add(1)
	}
	if r.link != "" {
		w = linkWriter{w, r.link}
	}
	current.ServeHTTP(w, request)
}

// linkWriter puts its Link header in place of the server's.
type linkWriter struct {
	http.ResponseWriter
	link string
}

func (w linkWriter) WriteHeader(status int) {
	w.Header().Set("Link", w.link)
	w.ResponseWriter.WriteHeader(status)
}

func (r *receiver) up() {
	r.current.Store(ingest.NewServer(ingest.Config{Token: r.token, Receive: receive.Config{OnFrame: func(frame receive.Frame) {
		if frame.Codec == receive.Opus {
			r.sounds.Add(1)
			return
		}
		r.codec.Store(frame.Codec)
		r.frames.Add(1)
	}}}))
}

func (r *receiver) down() {
	if old := r.current.Swap(nil); old != nil {
		old.Close()
	}
}

func (r *receiver) awaitFrames(t *testing.T, more int64) {
	t.Helper()
	goal := r.frames.Load() + more
	eventually(t, "frames", func() bool { return r.frames.Load() >= goal })
}

// smallClip writes half a second of Y4M that costs little to encode.
func smallClip(t *testing.T) string {
	const width, height, frames = 160, 96, 15
	clip := []byte("YUV4MPEG2 W160 H96 F30:1 C420\n")
	for frame := range frames {
		clip = append(clip, "FRAME\n"...)
		for i := range width * height * 3 / 2 {
			clip = append(clip, byte(i%width+3*frame))
		}
	}
	path := filepath.Join(t.TempDir(), "clip.y4m")
	require.NoError(t, os.WriteFile(path, clip, 0o600))
	return path
}

func need(t *testing.T, program string) {
	if _, err := exec.LookPath(program); err != nil {
		require.NotEqual(t, "true", os.Getenv("CI"), err)
		t.Skip(err)
	}
}
