package sim

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestASimulatorIsOutOfCtrlCsReachAndLeavesNoChildBehind(t *testing.T) {
	t.Parallel()
	for _, hung := range []bool{false, true} {
		b := start(t, helper("parent"), 1, 1)
		p := b.world.(*external).shards[0]
		if group, err := syscall.Getpgid(p.cmd.Process.Pid); err != nil || group == syscall.Getpgrp() {
			t.Errorf("it is in group %d with the trainer: %v", group, err)
		}
		if hung {
			rig.Must(t, p.withTimeout().writeFrame([]float32{0}))
		}
		rig.Must(t, b.Close())
		child := strings.Fields(string(p.stderr.text))[0]
		rig.Eventually(t, "the end of the simulator's child", func() bool {
			stat, err := os.ReadFile("/proc/" + child + "/stat")
			return err != nil || strings.Contains(string(stat), ") Z ")
		})
	}
}
