// Package clitest runs a test binary as its program, so that signals and exit codes are the real ones.
package clitest

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Patience is the timeout of a wait that would otherwise hang.
const Patience = 40 * time.Second

const asProgram = "BRISK_TEST_AS_PROGRAM"

// Main is the TestMain of a program's tests.
func Main(m *testing.M, program func()) {
	if os.Getenv(asProgram) != "" {
		program()
		return
	}
	os.Exit(m.Run())
}

// Output is the file that a program prints to.
type Output string

// String returns what was printed so far.
func (o Output) String() string {
	text, _ := os.ReadFile(string(o)) // A failure shows as missing text.
	return string(text)
}

// Await returns the first match of a pattern, and its groups, once it has been printed.
func (o Output) Await(t testing.TB, pattern string) []string {
	t.Helper()
	expression := regexp.MustCompile(pattern)
	Eventually(t, pattern, func() bool { return expression.MatchString(o.String()) })
	return expression.FindStringSubmatch(o.String())
}

// Process is a running program.
type Process struct {
	Stdout, Stderr Output
	// Wait returns once it has exited, with an error unless its status was 0.
	Wait func() error

	cmd *exec.Cmd
}

// Launch starts the program with its media on loopback, and kills it when the test ends. Stdin may be nil.
func Launch(t *testing.T, stdin *os.File, args ...string) *Process {
	self, err := os.Executable()
	require.NoError(t, err)
	return LaunchProgram(t, self, stdin, args...)
}

// LaunchProgram does the same for a program that has been built. As in a shell, the arguments may start with
// variables such as NAME=value.
func LaunchProgram(t testing.TB, program string, stdin *os.File, args ...string) *Process {
	env := os.Environ()
	for len(args) > 0 && !strings.HasPrefix(args[0], "-") && strings.Contains(args[0], "=") {
		env, args = append(env, args[0]), args[1:]
	}
	dir, cmd := t.TempDir(), exec.CommandContext(t.Context(), program,
		append([]string{"--local-ip", "127.0.0.1"}, args...)...)
	p := &Process{
		Stdout: Output(filepath.Join(dir, "out")), Stderr: Output(filepath.Join(dir, "err")),
		Wait: sync.OnceValue(cmd.Wait), cmd: cmd,
	}
	create := func(output Output) *os.File {
		file, err := os.Create(string(output))
		require.NoError(t, err)
		t.Cleanup(func() { _ = file.Close() })
		return file
	}
	// The race detector would otherwise sleep for a second at each exit.
	cmd.Env = append(env, asProgram+"=1", "GORACE=atexit_sleep_ms=0 "+os.Getenv("GORACE"))
	cmd.Stdout, cmd.Stderr = create(p.Stdout), create(p.Stderr)
	if stdin != nil {
		cmd.Stdin = stdin
	}
	require.NoError(t, cmd.Start())
	watchdog := time.AfterFunc(3*Patience, func() { _ = cmd.Process.Kill() })
	t.Cleanup(func() {
		watchdog.Stop()
		_ = p.Wait()
		if t.Failed() {
			t.Log(p.Stdout, p.Stderr)
		}
	})
	return p
}

// Pid returns the process id.
func (p *Process) Pid() int { return p.cmd.Process.Pid }

// Stop sends a signal, and then waits as Wait does.
func (p *Process) Stop(signal os.Signal) error {
	if err := p.cmd.Process.Signal(signal); err != nil {
		return err
	}
	return p.Wait()
}

// Eventually waits for a condition.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, Patience, 10*time.Millisecond, what)
}

// Need skips a test whose tool is not installed, except in CI.
func Need(t testing.TB, tool string) {
	if _, err := exec.LookPath(tool); err != nil {
		require.NotEqual(t, "true", os.Getenv("CI"), err)
		t.Skip(err)
	}
}

// Status returns the status of a request with these Host and Origin headers. Either may be empty.
func Status(t *testing.T, method, url, host, origin string) int {
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	require.NoError(t, err)
	request.Host = host
	if origin != "" {
		request.Header.Set("Origin", origin)
	}
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	return response.StatusCode
}
