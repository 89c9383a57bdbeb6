package record

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func open(t *testing.T, o Options) (*Recorder, string) {
	o.Dir, o.Name, o.Log, o.retry = t.TempDir(), "bot", slog.New(slog.DiscardHandler), time.Nanosecond
	r, err := Open(o)
	rig.Must(t, err)
	return r, o.Dir
}

var payload = bytes.Repeat([]byte("x"), 1000)

// turn is one pass of the daemon's loop.
func turn(r *Recorder) {
	if r.NeedsHeader() {
		r.Header(0, Header{})
	}
	r.Message(0, "imu", payload)
	r.Tick(0, 1, control.Command{State: control.Active, Action: []float32{1}}, nil, nil)
}

func TestFilesRotateUnderTheCapAndOnlyOurOwnAreRemoved(t *testing.T) {
	const most = 1 << 20
	r, dir := open(t, Options{MaxBytes: most, FileBytes: 100 << 10})
	foreign := rig.Write(t, filepath.Join(dir, "bot-2-00000001-20260101T000000Z.mcap"), "another robot's")
	files := func(pattern string) []string {
		found, _ := filepath.Glob(filepath.Join(dir, pattern))
		return found
	}
	rig.Eventually(t, "twenty files", func() bool {
		for range 100 {
			turn(r)
		}
		return len(files("bot-0000002*")) > 0
	})
	r.Close()
	total := int64(0)
	for _, path := range files("bot-0*") {
		info, err := os.Stat(path)
		rig.Must(t, err)
		total += info.Size()
	}
	if _, err := os.Stat(foreign); err != nil || total > most || total < most/4 || len(files("bot-00000001-*")) > 0 {
		t.Errorf("%d bytes in %v; %v", total, files("*"), err)
	}
}

// spoiled is a file on a disk that can hang or be full.
type spoiled struct {
	*os.File
	thawed chan struct{}
	full   *atomic.Bool
}

func (s spoiled) Write(data []byte) (int, error) {
	if <-s.thawed; s.full.Load() {
		return 0, syscall.ENOSPC
	}
	return s.File.Write(data)
}

func TestAHungOrFullDiskCostsEntriesButNeverTheLoopAndIsRecoveredFrom(t *testing.T) {
	thawed, full := make(chan struct{}), new(atomic.Bool)
	r, dir := open(t, Options{MaxBytes: 1 << 30, FileBytes: 1 << 28, create: func(path string) (file, error) {
		f, err := os.Create(path)
		return spoiled{f, thawed, full}, err
	}})
	for range 10_000 {
		turn(r)
	}
	if allocations := testing.AllocsPerRun(100, func() { turn(r) }); allocations != 0 || r.Stats().Dropped == 0 {
		t.Errorf("%v allocations, %+v", allocations, r.Stats())
	}
	full.Store(true)
	close(thawed)
	rig.Eventually(t, "the error", func() bool { return r.Stats().Error != "" })
	full.Store(false)
	rig.Eventually(t, "a header after the gap", func() bool {
		turn(r)
		files, _ := filepath.Glob(filepath.Join(dir, "*"))
		if len(files) == 0 {
			return false
		}
		data, _ := os.ReadFile(files[len(files)-1])
		return r.Stats().Error == "" && bytes.Contains(data, []byte(`"gap":true`))
	})
	r.Close()
}
