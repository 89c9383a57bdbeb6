// Package realtime asks the kernel to run this process ahead of others.
//
// Every thread gets the same priority. Go moves goroutines between threads, and
// its threads wait for each other by yielding, which lets no lower priority run.
package realtime

import (
	"fmt"
	"runtime"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// The limits of Settings.
const (
	maxPriority = 99
	maxCPUs     = 1024
)

// Settings has the fields of daemon.Realtime.
type Settings struct {
	Priority   int
	CPUs       []int
	LockMemory bool
}

// Check names the key that is wrong on any machine.
func (s Settings) Check() error {
	if s.Priority < 0 || s.Priority > maxPriority {
		return config.Errorf("priority", "must be from 1 to %d, or 0 for none", maxPriority)
	}
	for _, cpu := range s.CPUs {
		if cpu < 0 || cpu >= maxCPUs {
			return config.Errorf("cpus", "are numbered from 0 to %d, not %d", maxCPUs-1, cpu)
		}
	}
	return nil
}

// Process is this process, with what it was granted.
type Process struct {
	// Warnings say what could not be had, and why.
	Warnings []string
	priority int
}

// Apply takes as much of s as the system allows, for as long as the process lives.
func Apply(s Settings) Process {
	var p Process
	if len(s.CPUs) > 0 {
		p.warnOn("cpus", setAffinity(s.CPUs))
	}
	if s.LockMemory {
		p.warnOn("lock_memory", lockMemory())
	}
	if s.Priority > 0 {
		err := setPriority(s.Priority)
		p.warnOn("priority", err)
		if err == nil {
			p.priority = s.Priority
		}
	}
	if !p.HasPriority() {
		askForShortSlices()
	}
	if s.Priority > 0 || len(s.CPUs) > 0 {
		// With one processor, a write to the disk would hold the loop up until Go noticed.
		runtime.GOMAXPROCS(max(2, usableCPUs()))
	}
	return p
}

// warnOn adds a warning if the setting of this key could not be had.
func (p *Process) warnOn(key string, err error) {
	if err != nil {
		p.Warnings = append(p.Warnings, fmt.Sprintf("running without realtime.%s: %v", key, err))
	}
}

// HasPriority reports whether a real-time priority was granted.
func (p Process) HasPriority() bool { return p.priority > 0 }

// Compute runs a long computation. Threads of one real-time priority never take
// turns, so on a single CPU the process gives its priority up meanwhile.
func (p Process) Compute(job func()) {
	if p.HasPriority() && usableCPUs() == 1 {
		// Neither can fail where Apply did not.
		_ = setPriority(0)
		defer func() { _ = setPriority(p.priority) }()
	}
	job()
}
