package train

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// checkResume refuses to resume a run under another task, and returns the summary of one that has ended.
func checkResume(dir string, task Task) (s Summary, done bool, err error) {
	path := filepath.Join(dir, taskFile)
	if _, err := os.Stat(path); err != nil {
		return s, false, nil
	}
	stored := DefaultTask()
	if _, err := config.Load(path, &stored, config.Options{}); err != nil {
		return s, false, err
	}
	if change := difference("", config.Encode(stored), config.Encode(task)); change != "" {
		return s, false, fmt.Errorf("%s is a run of another task (%s): resume it with %s, or choose another folder",
			dir, change, path)
	}
	data, err := os.ReadFile(filepath.Join(dir, summaryFile))
	if errors.Is(err, fs.ErrNotExist) {
		return s, false, nil
	}
	if err != nil {
		return s, true, err
	}
	err = json.Unmarshal(data, &s)
	return s, true, err
}

// difference names the first key at which two settings differ, or returns "".
func difference(prefix string, was, now map[string]any) string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(was)), maps.Keys(now))
	for _, key := range slices.Sorted(slices.Values(keys)) {
		oldSection, wasSection := was[key].(map[string]any)
		newSection, isSection := now[key].(map[string]any)
		if wasSection && isSection {
			if change := difference(prefix+key+".", oldSection, newSection); change != "" {
				return change
			}
			continue
		}
		if !reflect.DeepEqual(was[key], now[key]) {
			return fmt.Sprintf("%s%s was %v, not %v", prefix, key, was[key], now[key])
		}
	}
	return ""
}

// resume brings t to the folder's last checkpoint, if it has one, and drops the progress since.
func (f *folder) resume(t *trainer, warn func(string)) error {
	stateErr := f.resumeState(t)
	if stateErr == nil {
		return f.rewindProgress(t, true)
	}
	if _, err := os.Stat(f.path(checkpointFile)); err == nil {
		warn(fmt.Sprintf("only the policy is resumed, and the rest of the learner starts afresh: %v", stateErr))
		if err := f.resumePolicy(t); err != nil {
			return err
		}
	}
	return f.rewindProgress(t, false)
}

// resumeState restores the whole run from state.bin, which only the build that wrote it is sure to read.
func (f *folder) resumeState(t *trainer) error {
	state, err := os.ReadFile(f.path(stateFile))
	if err != nil {
		return err
	}
	err = snapshot.Restore(state, t.listRunState)
	if d, ok := t.learner.(*dqn); ok && err != nil && d.thompson != nil {
		return d.thompson.restoreWithoutBonus(state, t.listRunState)
	}
	return err
}

// resumePolicy restores what checkpoint.json holds.
func (f *folder) resumePolicy(t *trainer) error {
	p, err := Open(f.dir)
	if err != nil {
		return err
	}
	sameSize := func(a, b *nn.Param) bool { return len(a.Value) == len(b.Value) }
	if !slices.EqualFunc(t.nets.params(), p.nets.params(), sameSize) || p.nets.obsSize() != t.nets.obsSize() {
		return fmt.Errorf("the checkpoint in %s does not fit the simulator any more", f.dir)
	}
	nn.Copy(t.nets.params(), p.nets.params())
	t.nets.normalizer.Restore(p.nets.normalizer.Moments())
	t.env.steps = p.Steps
	t.nets.BeliefModel = p.nets.BeliefModel
	if t.nets.BeliefModel != nil {
		return t.env.Believe(t.nets.BeliefModel)
	}
	return nil
}

// rewindProgress cuts progress.csv after the step that t has reached. Unless t was
// restored exactly, its counts of episodes and catastrophes come from the last row kept.
func (f *folder) rewindProgress(t *trainer, exact bool) error {
	data, err := io.ReadAll(f.progress)
	if err != nil {
		return err
	}
	header := progressHeader
	f.short = strings.HasPrefix(string(data), shortProgressHeader)
	if f.short {
		header = shortProgressHeader
	}
	rows, ok := strings.CutPrefix(string(data), header)
	if !ok {
		_, err := io.WriteString(f.progress, progressHeader)
		return err
	}
	keep := len(header)
	for row := range strings.Lines(rows) {
		var s Score
		_, err := fmt.Sscanf(row, "%d,%d,%d,", &s.Steps, &s.Episodes, &s.Catastrophes)
		whole := err == nil && strings.HasSuffix(row, "\n")
		if !whole || s.Steps > t.env.steps {
			break
		}
		keep += len(row)
		if !exact {
			t.env.episodes = s.Episodes
			t.env.catastrophes = s.Catastrophes
		}
	}
	return f.progress.Truncate(int64(keep))
}
