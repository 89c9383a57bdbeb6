package sim

import "syscall"

// ownGroup keeps the terminal's Ctrl-C from a simulator, so that the trainer can
// finish its step and save. The simulator still dies if the trainer is killed.
func ownGroup() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
