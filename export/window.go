package export

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/train"
	"github.com/surefoot-robotics/surefoot/train/temporal"
)

// ablationSeed is not eval's default, so that eval scores a window on other
// episodes than chose it.
const ablationSeed = 2_000_000

// Memory is how a policy's state is run on a robot.
type Memory struct {
	// Window is how many of its last inputs the policy acts on. It is 0 if its
	// state runs on, or if it has none.
	Window int `json:"window"`
	// Note says why, for a policy with state.
	Note string `json:"window_note,omitempty"`
	// Evidence is nil unless the window was searched for.
	*Evidence
}

// Evidence is the Temporal Range and the ablation that a window was chosen by.
type Evidence = policyfile.Evidence

// chooseWindow takes the file of a policy with its running state.
func chooseWindow(ctx context.Context, runDir string, file []byte, stateful bool, o Options) (Memory, error) {
	const search = -1
	length, err := policyfile.ParseWindow(o.Window, search)
	switch {
	case err != nil:
		return Memory{}, fmt.Errorf("the window %w", err)
	case o.Episodes < 0 || o.Episodes > rollout.MaxEpisodes:
		return Memory{}, fmt.Errorf("the episodes must be from 0 to %d", rollout.MaxEpisodes)
	case !stateful && length > 0:
		return Memory{}, fmt.Errorf("a window of %d was asked for, but the policy has no memory", length)
	case !stateful:
		return Memory{}, nil
	case length == 0:
		return Memory{Note: "The policy keeps its running state, as asked."}, nil
	case length != search:
		return Memory{Window: length, Note: fmt.Sprintf("The window is %d, as asked; it was not tested.", length)}, nil
	}
	task, err := train.LoadTaskAndWarn(filepath.Join(runDir, "task.yaml"), o.Sets, o.Warn)
	if err != nil && len(o.Sets) > 0 {
		return Memory{}, err
	} else if err == nil {
		_, err = task.Sim.Spec()
	}
	if err != nil {
		return Memory{Note: fmt.Sprintf("The policy keeps its running state, since the run's simulator is not available to test a window: %v", err)}, nil
	}
	dir, err := os.MkdirTemp("", "surefoot-export-")
	if err != nil {
		return Memory{}, err
	}
	trial, memory := rollout.Trial{Model: filepath.Join(dir, "policy.onnx"), Task: task.Sim, Seed: ablationSeed}, Memory{}
	if err = os.WriteFile(trial.Model, file, 0o600); err == nil {
		memory, err = searchWindow(ctx, trial, o.Episodes)
	}
	if err != nil {
		err = fmt.Errorf("the search for a window failed (--window skips it): %w", err)
	}
	return memory, errors.Join(err, os.RemoveAll(dir))
}

func searchWindow(ctx context.Context, trial rollout.Trial, episodes int) (Memory, error) {
	r, err := temporal.OnTask(ctx, trial.Model, trial.Task, temporal.Options{})
	if err != nil {
		return Memory{}, err
	}
	m := Memory{Evidence: &Evidence{TemporalRange: r.TemporalRange, MeanLag: r.MeanLag, Profile: r.Profile}}
	if m.Window, m.Ablation, err = trial.Search(ctx, r.Window, episodes); err != nil {
		return Memory{}, err
	}
	m.Note = fmt.Sprintf("The window is %d, the shortest that loses at most 2%% of the return.", m.Window)
	if m.Window == 0 {
		m.Note = "The policy keeps its running state, since no window shorter than an episode loses at most 2% of the return."
	}
	doubt := false
	for _, p := range m.Ablation {
		m.Episodes = max(m.Episodes, p.Episodes)
		doubt = doubt || rollout.Close(p) && (m.Window == 0 || p.Window == m.Window || p.Window == m.Window-1)
	}
	if doubt {
		m.Note += " The call is within two standard errors: more --episodes would settle it."
	}
	return m, nil
}
