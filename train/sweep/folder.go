package sweep

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/output"
	"github.com/surefoot-robotics/surefoot/train"
)

// record is sweep.json, by which a sweep knows its own folder.
type record struct {
	Version int `json:"version"`
	// ID keeps this sweep's jobs apart from any other's on a server.
	ID       string `json:"id"`
	Episodes int    `json:"episodes"`
	// Runs holds each run's folder and then its settings.
	Runs [][]string `json:"runs"`
	Task string     `json:"task"` // the first run's
}

// lockFolder locks a new folder or this plan's own, and gives the jobs their IDs.
// Closing the file unlocks it.
func lockFolder(dir string, jobs []job) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	// Any other error is passed over, so that a file system without locks still works.
	err = syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return nil, errors.Join(fmt.Errorf("another sweep is writing to %s", dir), lock.Close())
	}
	want := record{Version: formatVersion, ID: rand.Text()[:12], Episodes: jobs[0].Episodes, Task: jobs[0].Task}
	for _, j := range jobs {
		want.Runs = append(want.Runs, append([]string{j.name}, j.settings...))
	}
	id, err := want.writeOrMatch(dir)
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	for i := range jobs {
		jobs[i].ID = id + "-" + jobs[i].name
	}
	return lock, nil
}

// writeOrMatch writes the record to an empty folder, or checks that the one there is of the
// same plan. It returns the ID of the record that the folder then holds.
func (r record) writeOrMatch(dir string) (id string, _ error) {
	path := filepath.Join(dir, "sweep.json")
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if entries, _ := os.ReadDir(dir); len(entries) > 0 {
			return "", fmt.Errorf("%s is not empty, and holds no sweep: choose another folder", dir)
		}
		return r.ID, writeJSON(path, r)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	var old record
	if err := json.Unmarshal(data, &old); err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	if old.Version != formatVersion {
		return "", fmt.Errorf("%s has format %d, and this build reads %d", path, old.Version, formatVersion)
	}
	sameRuns := slices.EqualFunc(old.Runs, r.Runs, slices.Equal)
	if old.Episodes != r.Episodes || !sameRuns || !sameTask(old.Task, r.Task) {
		return "", fmt.Errorf("%s holds another sweep: repeat its command to resume it, or choose another folder", dir)
	}
	return old.ID, nil
}

// sameTask compares what two files mean, since a later build may write more keys.
func sameTask(a, b string) bool {
	first, firstErr := decodeTask(a)
	second, secondErr := decodeTask(b)
	return firstErr == nil && secondErr == nil && reflect.DeepEqual(first, second)
}

func decodeTask(text string) (train.Task, error) {
	task := train.DefaultTask()
	_, err := config.Read("task.yaml", strings.NewReader(text), &task, config.Options{})
	return task, err
}

func writeJSON(path string, value any) error {
	data, err := json.MarshalIndent(value, "", " ")
	if err != nil {
		return err
	}
	return output.WriteFile(path, append(data, '\n'))
}
