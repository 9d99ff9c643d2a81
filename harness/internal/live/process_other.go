//go:build !unix

package live

import "os/exec"

// runWithChildren can end only cmd itself here, for want of process groups.
func runWithChildren(cmd *exec.Cmd) error { return cmd.Run() }
