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

// claim locks a new folder or this plan's own, and names the jobs. Closing the file unlocks it.
func claim(dir string, jobs []job) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if errors.Is(syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		return nil, errors.Join(fmt.Errorf("another sweep is writing to %s", dir), lock.Close())
	}
	want := record{Version: formatVersion, ID: rand.Text()[:12], Episodes: jobs[0].Episodes, Task: jobs[0].Task}
	for _, j := range jobs {
		want.Runs = append(want.Runs, append([]string{j.name}, j.settings...))
	}
	id, err := want.settle(dir)
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	for i := range jobs {
		jobs[i].ID = id + "-" + jobs[i].name
	}
	return lock, nil
}

// settle writes the record or finds its like, and returns the ID that holds.
func (r record) settle(dir string) (id string, _ error) {
	path := filepath.Join(dir, "sweep.json")
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if entries, _ := os.ReadDir(dir); len(entries) > 0 {
			return "", fmt.Errorf("%s is not empty, and holds no sweep: choose another folder", dir)
		}
		return r.ID, writeJSON(path, r)
	}
	var old record
	if err == nil {
		err = json.Unmarshal(data, &old)
	}
	switch {
	case err != nil:
		return "", fmt.Errorf("%s: %w", path, err)
	case old.Version != formatVersion:
		return "", fmt.Errorf("%s has format %d, and this build reads %d", path, old.Version, formatVersion)
	case old.Episodes != r.Episodes || !slices.EqualFunc(old.Runs, r.Runs, slices.Equal) || !sameTask(old.Task, r.Task):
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
