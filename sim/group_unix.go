//go:build unix

package sim

import (
	"os"
	"syscall"
)

// killGroup ends a simulator and what it started. They may be gone already.
func killGroup(p *os.Process) {
	_ = syscall.Kill(-p.Pid, syscall.SIGKILL)
	_ = p.Kill() // in case it has left its group
}
