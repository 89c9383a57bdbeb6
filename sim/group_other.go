//go:build !unix

package sim

import (
	"os"
	"syscall"
)

func ownGroup() *syscall.SysProcAttr { return nil }

// killGroup ends a simulator, which may be gone already.
func killGroup(p *os.Process) { _ = p.Kill() }
