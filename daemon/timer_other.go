//go:build !linux

package daemon

func newFineTimer() (*timer, error) { return newGoTimer() }
