//go:build !linux

package media

import (
	"os"
	"os/exec"
)

func tieToParent(*exec.Cmd) {}

// WidenPipe does nothing, since only Linux can change the size of a pipe.
func WidenPipe(*os.File) {}
