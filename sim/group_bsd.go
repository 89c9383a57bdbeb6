//go:build unix && !linux

package sim

import "syscall"

// ownGroup keeps the terminal's Ctrl-C from a simulator.
func ownGroup() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
