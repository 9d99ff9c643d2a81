//go:build interop

package interop

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/brisk-rtc/brisk/internal/app/procgroup"
)

// firstThatRuns returns the first of the programs that succeeds with these arguments.
func firstThatRuns(t testing.TB, what string, programs []string, arguments ...string) string {
	for _, program := range programs {
		if exec.CommandContext(t.Context(), program, arguments...).Run() == nil {
			return program
		}
	}
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is not installed", what)
	}
	t.Skipf("%s is not installed: run scripts/setup interop", what)
	return ""
}

// onPathOrFromConda returns a program's name, and where scripts/setup puts conda-forge's build of it.
func onPathOrFromConda(name string) []string {
	cache := cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join(os.Getenv("HOME"), ".cache"))
	return []string{name, filepath.Join(cache, "brisk", name, "bin", name)}
}

// start runs a program until the test ends. When the program ends, onExit is given its output.
func start(t testing.TB, onExit func(output string), program string, arguments ...string) {
	cmd := exec.CommandContext(t.Context(), program, arguments...)
	var output bytes.Buffer
	cmd.Stdout, cmd.Stderr = &output, &output
	var running sync.WaitGroup
	running.Go(func() {
		err := procgroup.Run(cmd)
		onExit(fmt.Sprintf("%s ended: %v\n%s", program, err, &output))
	})
	t.Cleanup(running.Wait)
}
