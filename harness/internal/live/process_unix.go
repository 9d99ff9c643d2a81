//go:build unix

package live

import (
	"os/exec"
	"syscall"
)

// runWithChildren runs cmd in a process group of its own, which is interrupted when cmd's context ends,
// and killed once cmd has ended. A sender left running would disturb every later run.
func runWithChildren(cmd *exec.Cmd) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGINT) }
	if err := cmd.Start(); err != nil {
		return err
	}
	defer func() { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }() // it fails if none is left
	return cmd.Wait()
}
