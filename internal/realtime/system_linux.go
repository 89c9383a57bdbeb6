package realtime

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"

	"golang.org/x/sys/unix"
)

// shortestSlice is the least time slice that Linux grants, in nanoseconds.
const shortestSlice = 100_000

// askForShortSlices needs no right, and gains no larger share of the CPU. From Linux
// 6.12 the ordinary scheduler runs such a thread sooner when it wakes; older ones
// ignore it. A policy that someone else has set is left alone.
func askForShortSlices() {
	attr, err := unix.SchedGetAttr(0, 0)
	if err == nil && attr.Policy == unix.SCHED_NORMAL {
		_ = setPriority(0) // nobody has asked for it, so its failure is no news
	}
}

// setPriority takes 0 for the ordinary scheduler.
func setPriority(priority int) error {
	err := forEachThread(func(thread int) error {
		const niceBias = 20 // the system call gives this less the nice value
		biased, err := unix.Getpriority(unix.PRIO_PROCESS, thread)
		if err != nil {
			return err
		}
		wanted := unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(priority), Nice: int32(niceBias - biased)}
		if priority == 0 {
			wanted.Policy = unix.SCHED_NORMAL
			wanted.Runtime = shortestSlice
		}
		return unix.SchedSetAttr(thread, &wanted, 0)
	})
	if errors.Is(err, unix.EPERM) {
		return fmt.Errorf("%w: it needs LimitRTPRIO (ulimit -r) of at least %d, "+
			"and a control group with real-time CPU time", err, priority)
	}
	return err
}

func setAffinity(cpus []int) error {
	var wanted, before, got unix.CPUSet
	for _, cpu := range cpus {
		wanted.Set(cpu)
	}
	if err := unix.SchedGetaffinity(0, &before); err != nil {
		return err
	}
	set := func(to *unix.CPUSet) error {
		return forEachThread(func(thread int) error { return unix.SchedSetaffinity(thread, to) })
	}
	err := set(&wanted)
	if err == nil {
		err = unix.SchedGetaffinity(0, &got)
	}
	// The kernel leaves out the CPUs that it lacks, and objects only if that is all of them.
	lacksAll := errors.Is(err, unix.EINVAL)
	lacksSome := err == nil && got != wanted
	if lacksAll || lacksSome {
		restoreErr := set(&before)
		return errors.Join(fmt.Errorf("not all of the CPUs %v exist and are open to this process", cpus), restoreErr)
	}
	return err
}

func usableCPUs() int {
	var cpus unix.CPUSet
	if err := unix.SchedGetaffinity(0, &cpus); err != nil {
		return runtime.NumCPU()
	}
	return cpus.Count()
}

func lockMemory() error {
	const advice = "it needs LimitMEMLOCK=infinity (ulimit -l unlimited)"
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit); err != nil {
		return err
	}
	// Under a limit the lock might be granted, and a later allocation would then end the process.
	if limit.Cur != unix.RLIM_INFINITY && !mayLockWithoutLimit() {
		return errors.New("locked memory is limited: " + advice)
	}
	if err := unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE); err != nil {
		return fmt.Errorf("%w: %s", err, advice)
	}
	return nil
}

func mayLockWithoutLimit() bool {
	var capabilities [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &capabilities[0])
	return err == nil && capabilities[0].Effective&(1<<unix.CAP_IPC_LOCK) != 0
}

// forEachThread changes a setting that new threads inherit. It goes round again
// for any that an unchanged thread started meanwhile.
func forEachThread(change func(thread int) error) error {
	changed := map[int]bool{}
	for {
		entries, err := os.ReadDir("/proc/self/task")
		if err != nil {
			return err
		}
		before := len(changed)
		for _, entry := range entries {
			thread, err := strconv.Atoi(entry.Name())
			if err != nil || changed[thread] {
				continue
			}
			changed[thread] = true
			err = change(thread)
			if err != nil && !errors.Is(err, unix.ESRCH) { // ESRCH says that it has ended
				return err
			}
		}
		if len(changed) == before {
			return nil
		}
	}
}
