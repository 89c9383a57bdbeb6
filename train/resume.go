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

// finished refuses to resume a run under another task, and returns the summary of one that has ended.
func finished(dir string, task Task, resume bool) (s Summary, done bool, err error) {
	path := filepath.Join(dir, taskFile)
	if _, err := os.Stat(path); err != nil || !resume {
		return s, false, nil
	}
	stored := DefaultTask()
	if _, err := config.Load(path, &stored, config.Options{}); err != nil {
		return s, false, err
	}
	if change := difference("", config.Encode(stored), config.Encode(task)); change != "" {
		return s, false, fmt.Errorf("%s is a run of another task (%s): resume it with %s, or choose another folder", dir, change, path)
	}
	data, err := os.ReadFile(filepath.Join(dir, summaryFile))
	if errors.Is(err, fs.ErrNotExist) {
		return s, false, nil
	}
	return s, true, first(err, json.Unmarshal(data, &s))
}

// difference names the first key at which two settings differ, or returns "".
func difference(prefix string, was, now map[string]any) string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(was)), maps.Keys(now))
	for _, key := range slices.Sorted(slices.Values(keys)) {
		inner, isSection := was[key].(map[string]any)
		if other, ok := now[key].(map[string]any); ok && isSection {
			if change := difference(prefix+key+".", inner, other); change != "" {
				return change
			}
		} else if !reflect.DeepEqual(was[key], now[key]) {
			return fmt.Sprintf("%s%s was %v, not %v", prefix, key, was[key], now[key])
		}
	}
	return ""
}

// resume brings t to the folder's last checkpoint, if it has one, and drops the progress since.
func (f *folder) resume(t *trainer, warn func(string)) error {
	state, err := os.ReadFile(f.path(stateFile))
	if err == nil {
		err = snapshot.Restore(state, t.listAll)
	}
	exact := err == nil
	if _, absent := os.Stat(f.path(checkpointFile)); !exact && absent == nil {
		warn(fmt.Sprintf("only the policy is resumed, and the rest of the learner starts afresh: %v", err))
		if err := f.resumePolicy(t); err != nil {
			return err
		}
	}
	return f.rewind(t, exact)
}

func (f *folder) resumePolicy(t *trainer) error {
	p, err := Open(f.dir)
	if err != nil {
		return err
	}
	sizes := func(a, b *nn.Param) bool { return len(a.Value) == len(b.Value) }
	if !slices.EqualFunc(t.nets.params(), p.networks.params(), sizes) || p.networks.obsSize() != t.nets.obsSize() {
		return fmt.Errorf("the checkpoint in %s does not fit the simulator any more", f.dir)
	}
	nn.Copy(t.nets.params(), p.networks.params())
	t.nets.normalizer.Restore(p.networks.normalizer.Moments())
	t.world.steps = p.Steps
	if t.nets.BeliefModel = p.networks.BeliefModel; t.nets.BeliefModel != nil {
		return t.world.Believe(t.nets.BeliefModel)
	}
	return nil
}

// rewind cuts progress.csv after the step that t has reached. Unless t is exact, its counts come from there.
func (f *folder) rewind(t *trainer, exact bool) error {
	data, err := io.ReadAll(f.progress)
	if err != nil {
		return err
	}
	rows, ok := strings.CutPrefix(string(data), progressHeader)
	if !ok {
		_, err := io.WriteString(f.progress, progressHeader)
		return err
	}
	keep := len(progressHeader)
	for row := range strings.Lines(rows) {
		var s Score
		if _, err := fmt.Sscanf(row, "%d,%d,%d,", &s.Steps, &s.Episodes, &s.Catastrophes); err != nil || s.Steps > t.world.steps || !strings.HasSuffix(row, "\n") {
			break
		}
		if keep += len(row); !exact {
			t.world.episodes, t.world.catastrophes = s.Episodes, s.Catastrophes
		}
	}
	return f.progress.Truncate(int64(keep))
}
