package sim

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// gym runs the adapter on the environments of testdata/gymnasium.py.
func gym(t *testing.T, args ...string) Config {
	python := rig.NeedPython(t, "numpy", "python3-numpy")
	return Config{Command: append([]string{python, "-B", "../../examples/gym_adapter.py"}, args...), Workdir: "testdata", Processes: 1}
}

func TestTheGymAdapterPlaysEachKindOfAction(t *testing.T) {
	for name, c := range map[string]struct {
		action  []float32
		choices string
	}{
		"Box-v0":      {[]float32{1.5, -0.5}, "[]"},
		"Discrete-v0": {[]float32{1}, "[[-1] [0] [1]]"},
		"Multi-v0":    {[]float32{0, 1}, "[[0 0] [0 1] [0 2] [1 0] [1 1] [1 2]]"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := start(t, gym(t, name, "--catastrophe"), 2, 1)
			spec, first := b.Spec(), slices.Clone(b.Readings)
			if fmt.Sprint(spec.Choices) != c.choices || spec.Period != 250*time.Millisecond || spec.MaxSteps != 5 || spec.Channels[1].Name != "odd" {
				t.Errorf("got %+v", spec)
			}
			for step := 1; step <= 3; step++ {
				if push(t, b, c.action...); b.Reward[1] != 1 || b.Catastrophe[1] != (step == 3) {
					t.Errorf("step %d: rewards %v, catastrophes %v", step, b.Reward, b.Catastrophe)
				}
			}
			near(t, "the last position", b.Final[3], first[3]+3, 1e-6)
			if b.Final[5] != 1 || b.Readings[3] >= 1 || b.Readings[3] == first[3] || first[0] == first[3] {
				t.Errorf("began at %v, ended at %v and began again at %v", first, b.Final, b.Readings)
			}
		})
	}
}

func TestTheGymAdapterFollowsSeedsLimitsAndNames(t *testing.T) {
	t.Parallel()
	cfg := gym(t, "Box-v0", "--period", "0.5", "--channel", "a:1", "--channel", "b:1:a", "--channel", "c:1")
	cfg.MaxSteps = 7
	whole := start(t, cfg, 3, 1)
	cfg.Processes = 2
	if !slices.Equal(trace(t, whole, 50), trace(t, start(t, cfg, 3, 1), 50)) {
		t.Error("the episodes depend on the number of processes")
	}
	if spec := whole.Spec(); spec.Period != time.Second/2 || spec.Channels[1].RateOf != "a" {
		t.Errorf("got %+v", spec)
	}
	for !whole.Terminated[0] {
		push(t, whole, 2, 2)
	}
	if whole.Catastrophe[0] {
		t.Error("a termination is a catastrophe only when asked")
	}
}

func TestTheGymAdapterKeepsActionsInsideAFloat64Box(t *testing.T) {
	t.Parallel()
	b := start(t, gym(t, "Double-v0"), 1, 1)
	for _, bound := range [][]float32{b.Spec().Low, b.Spec().High} {
		push(t, b, bound...) // the environment fails on an action outside its Box
		if b.Reward[0] != 2*bound[0] {
			t.Errorf("the actions %v add up to %v", bound, b.Reward[0])
		}
	}
}

func TestTheGymAdapterSaysWhatIsWrong(t *testing.T) {
	for want, args := range map[string][]string{
		"no bounds":             {"Unbounded-v0"},
		"not Dict":              {"Dict-v0"},
		"give --period":         {"Box-v0", "--kwargs", `{"dt": null}`},
		"the observation has 3": {"Box-v0", "--channel", "a:2"},
		"the gearbox is broken": {"Box-v0", "--kwargs", `{"broken": true}`},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			b, err := New(gym(t, args...), 1, 1)
			if err == nil {
				err = b.Step([]float32{0, 0})
				rig.Must(t, b.Close())
			}
			rig.Refused(t, err, want)
		})
	}
}
