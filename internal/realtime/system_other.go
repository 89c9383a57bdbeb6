//go:build !linux

package realtime

import (
	"errors"
	"runtime"
)

var errNotLinux = errors.New("it needs Linux")

func setPriority(int) error   { return errNotLinux }
func setAffinity([]int) error { return errNotLinux }
func lockMemory() error       { return errNotLinux }
func askForShortSlices()      {}
func usableCPUs() int         { return runtime.NumCPU() }
