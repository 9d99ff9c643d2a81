package media

import (
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// tieToParent ends a command with this process, even if that is killed. A group of its own keeps the terminal's
// SIGINT from it, which would look like a failure of the input.
func tieToParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
}

// WidenPipe lets a picture cross a pipe with a wake or two, where the usual 64 KiB would take twenty.
func WidenPipe(pipe *os.File) {
	if raw, err := pipe.SyscallConn(); err == nil {
		// It fails for a file that is no pipe, and past the user's quota. That costs only speed.
		_ = raw.Control(func(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, 1<<20) })
	}
}
