package rig

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Go1 returns the folder in which `make bench-go1` leaves policy.onnx and
// belief.onnx, and a logged walk as each tick's base and joint payloads.
func Go1(b *testing.B) (dir string, ticks [][2][]byte) {
	dir = os.Getenv("SUREFOOT_BENCH_GO1")
	if dir == "" {
		b.Skip("this needs a policy and its logs: run make bench-go1")
	}
	log, err := os.ReadFile(filepath.Join(dir, "walk-0.csv"))
	Must(b, err)
	for _, line := range strings.Fields(string(log))[1:] {
		cells := strings.Split(line, ",")[1:]
		list := func(from, to int) string { return strings.Join(cells[from:to], ", ") }
		ticks = append(ticks, [2][]byte{
			fmt.Appendf(nil, `{"velocity": [%s], "imu": {"gyro": [%s], "gravity": [%s]}}`, list(0, 3), list(3, 6), list(6, 9)),
			fmt.Appendf(nil, `{"position": [%s], "velocity": [%s]}`, list(9, 21), list(21, 33)),
		})
	}
	return dir, ticks
}
