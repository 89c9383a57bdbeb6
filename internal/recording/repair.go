package recording

import (
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"slices"

	"github.com/spf13/afero"

	"github.com/surefoot-robotics/surefoot/internal/recording/mcap"
)

// repairs finishes the files that were cut short. Reading one takes long, so
// another goroutine does that, and changes nothing. The writer applies its plans.
type repairs struct {
	folder *folder
	log    *slog.Logger
	due    bool
	plans  chan repairPlan // nil unless the other goroutine runs
}

type repairPlan struct {
	closedFile
	repair *mcap.Repair
	err    error
}

var errQuit = errors.New("the recorder is closing")

// startIfDue starts the goroutine that plans repairs, newest file first, unless it is running.
func (r *repairs) startIfDue(quit <-chan struct{}) {
	if !r.due || r.plans != nil {
		return
	}
	r.due = false
	if err := r.folder.scan(); err != nil {
		return // the next header meets the same error, and reports it
	}
	files := slices.Clone(r.folder.closed)
	plans := make(chan repairPlan)
	r.plans = plans
	go func() {
		defer close(plans)
		for _, file := range slices.Backward(files) {
			repair, err := planRepair(r.folder.fs, r.folder.path(file.name), file.size, quit)
			if errors.Is(err, errQuit) {
				return
			}
			if repair != nil || err != nil {
				plans <- repairPlan{closedFile: file, repair: repair, err: err}
			}
		}
	}()
}

// wait returns once the other goroutine has ended, which it does soon after quit.
func (r *repairs) wait() {
	if r.plans == nil {
		return
	}
	for range r.plans {
		r.log.Debug("a cut recording is left for the next start")
	}
}

// planRepair returns nil for a file that needs none.
func planRepair(disk afero.Fs, path string, size int64, quit <-chan struct{}) (*mcap.Repair, error) {
	file, err := disk.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	content := untilQuit{file, quit}
	finished, err := mcap.IsFinished(content, size)
	if finished || err != nil {
		return nil, err
	}
	return mcap.PlanRepair(io.NewSectionReader(content, 0, size))
}

// untilQuit is a file whose reads fail once the recorder is closing.
type untilQuit struct {
	file io.ReaderAt
	quit <-chan struct{}
}

func (u untilQuit) ReadAt(into []byte, offset int64) (int, error) {
	select {
	case <-u.quit:
		return 0, errQuit
	default:
		return u.file.ReadAt(into, offset)
	}
}

// receive takes what came from plans. open is the usage of the file being written.
func (r *repairs) receive(plan repairPlan, more bool, open usage) {
	if !more {
		r.plans = nil
		return
	}
	err := r.apply(plan, open)
	switch {
	case err == nil:
		r.log.Info("finished a recording that was cut short", "file", plan.name)
	case !errors.Is(err, errInUse) && !errors.Is(err, fs.ErrNotExist):
		r.log.Warn("cannot finish a recording that was cut short", "file", plan.name, "error", err)
	}
	_ = r.folder.scan() // if it fails, a size is a little out until the next file
}

// apply finishes a cut file, or removes it if it holds no message.
func (r *repairs) apply(plan repairPlan, open usage) error {
	empty := errors.Is(plan.err, mcap.ErrEmpty)
	if plan.err != nil && !empty {
		return plan.err
	}
	// Once recording has paused, a new file can take the name of one that was removed.
	if plan.name == r.folder.open {
		return errInUse
	}
	file, err := r.folder.openLocked(plan.name, os.O_RDWR)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // a repair syncs what it writes
	info, err := file.Stat()
	switch {
	case err != nil:
		return err
	case info.Size() != plan.size: // it was still being written when it was read
		return errInUse
	case empty:
		return r.folder.fs.Remove(r.folder.path(plan.name))
	}
	if err := r.folder.scan(); err != nil {
		return err
	}
	open.planned += max(0, plan.repair.Size()-plan.size)
	if err := r.folder.makeRoom(open, plan.name); err != nil {
		return err
	}
	return plan.repair.Apply(file)
}
