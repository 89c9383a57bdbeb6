package export

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/sim"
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

// chooseWindow returns the window that the options ask for, or searches for one.
// file is the policy without a window.
func (e exporter) chooseWindow(ctx context.Context, file []byte, stateful bool) (Memory, error) {
	const search = -1
	o := e.options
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

	task, err := e.task()
	if err != nil && len(o.Sets) > 0 { // the mistake may be in what the user typed
		return Memory{}, err
	}
	if err != nil {
		return withoutSimulator(err), nil
	}
	if _, err := task.Sim.Spec(); err != nil {
		return withoutSimulator(err), nil
	}

	var memory Memory
	err = withScratchFile(file, func(model string) (err error) {
		memory, err = searchWindow(ctx, model, task.Sim, o.Episodes)
		return err
	})
	if err != nil {
		return Memory{}, fmt.Errorf("the search for a window failed (--window skips it): %w", err)
	}
	return memory, nil
}

// withScratchFile gives use the path of a temporary copy of file.
func withScratchFile(file []byte, use func(path string) error) (err error) {
	dir, err := os.MkdirTemp("", "surefoot-export-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	path := filepath.Join(dir, "policy.onnx")
	if err := os.WriteFile(path, file, 0o600); err != nil {
		return err
	}
	return use(path)
}

func withoutSimulator(cause error) Memory {
	return Memory{Note: fmt.Sprintf("The policy keeps its running state, "+
		"since the run's simulator is not available to test a window: %v", cause)}
}

// searchWindow plays a model in windows, starting from the one that its Temporal Range suggests.
func searchWindow(ctx context.Context, model string, task sim.Config, episodes int) (Memory, error) {
	r, err := temporal.OnTask(ctx, model, task, temporal.Options{})
	if err != nil {
		return Memory{}, err
	}
	trial := rollout.Trial{Model: model, Task: task, Seed: ablationSeed}
	window, points, err := trial.Search(ctx, r.Window, episodes)
	if err != nil {
		return Memory{}, err
	}
	evidence := &Evidence{TemporalRange: r.TemporalRange, MeanLag: r.MeanLag, Profile: r.Profile, Ablation: points}
	for _, p := range points {
		evidence.Episodes = max(evidence.Episodes, p.Episodes)
	}
	return Memory{Window: window, Note: searchNote(window, points), Evidence: evidence}, nil
}

// searchNote explains a search's result, and says if a point that decided it was a close call.
func searchNote(window int, points []policyfile.Point) string {
	note := fmt.Sprintf("The window is %d, the shortest that loses at most 2%% of the return.", window)
	if window == 0 {
		note = "The policy keeps its running state, " +
			"since no window shorter than an episode loses at most 2% of the return."
	}
	for _, p := range points {
		decisive := window == 0 || p.Window == window || p.Window == window-1
		if decisive && rollout.CloseCall(p) {
			return note + " The call is within two standard errors: more of export's --episodes would settle it."
		}
	}
	return note
}
