package sim

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// TestMain lets the test program be a simulator too.
func TestMain(m *testing.M) {
	if len(os.Args) != 3 || os.Args[1] != "simulate" {
		os.Exit(m.Run())
	}
	if err := simulate(os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func helper(behaviour string) Config {
	self, _ := os.Executable() // if it fails, so does the command
	return Config{Command: []string{self, "simulate", behaviour}}
}

func newCartPole() (Env, error) {
	create, err := builtInFactory("cartpole", nil)
	return create(), err
}

// simulate serves cart-poles, or one dial that misbehaves.
func simulate(behaviour string) error {
	switch behaviour {
	case "serve":
		return Serve(os.Stdin, os.Stdout, newCartPole)
	case "refuse":
		return ServeSettings(os.Stdin, os.Stdout, func(s json.RawMessage) (Env, error) { return nil, fmt.Errorf("no robot in %s", s) })
	case "grumble":
		fmt.Fprintln(os.Stderr, "no display")
		return fmt.Errorf("gearbox: %w", simulate("refuse"))
	case "banner":
		fmt.Println("Welcome!")
	case "linger":
		time.Sleep(time.Minute)
		return nil
	case "parent":
		child := exec.Command(os.Args[0], "simulate", "linger")
		child.Stdout, child.Stderr = os.Stdout, os.Stderr
		if err := child.Start(); err != nil {
			return err
		}
		fmt.Fprintln(os.Stderr, child.Process.Pid)
	}
	w := newWire(os.Stdin, os.Stdout)
	if err := w.readLine(&request{}); err != nil {
		return err
	}
	fmt.Print(`{"protocol":1,"period":1,"max_steps":1,"low":[0],"high":[1],"channels":[{"name":"x","size":1}]}`, "\nSURE\x01\x00\x00\x00zero")
	if _, err := w.readFrame(1); err != nil {
		return err
	}
	nan := float32(math.NaN())
	frame := map[string][]float32{
		"short": {0, 1, 0, 0, 0}, "nan": {0, 1, 0, 0, 0, nan}, "reward": {nan, 1, 0, 0, 0, 0},
		"flag": {0, 0, 0.5, 0, 0, 0}, "endless": {0, 0, 0, 0, 0, 0},
	}[behaviour]
	switch behaviour {
	case "crash":
		for line := range 10000 {
			fmt.Fprintln(os.Stderr, "line", line)
		}
		return fmt.Errorf("the \x1bgearbox broke")
	case "print":
		fmt.Print("hi")
		return simulate("linger")
	case "hang", "parent":
		return simulate("linger")
	}
	return w.writeFrame(frame)
}

func TestAProgramGivesTheSameEpisodesHoweverItsCopiesAreShared(t *testing.T) {
	run := func(processes int, seed uint64) []string {
		cfg := helper("serve")
		cfg.Processes, cfg.MaxSteps, cfg.Sensors, cfg.ActionDelay = processes, 30, everyFault, 1
		b := start(t, cfg, 5, seed)
		if got := len(b.world.(*external).shards); got != min(processes, 5) {
			t.Errorf("5 copies run in %d processes, where %d were asked for", got, processes)
		}
		return trace(t, b, 100)
	}
	if want := run(1, 1); !slices.Equal(run(3, 1), want) || !slices.Equal(run(9, 1), want) || slices.Equal(run(1, 2), want) {
		t.Error("the episodes must follow the seed, and nothing else")
	}
}

func TestAServedCartPoleMovesAndEndsAsTheEnvItself(t *testing.T) {
	cfg := helper("serve")
	cfg.MaxSteps = 9 // about when a pushed pole falls
	b, ends := start(t, cfg, 3, 1), map[bool]int{}
	for range 200 {
		before := slices.Clone(b.Readings)
		push(t, b, 10)
		for i := range b.Reward {
			s, want, got := row(before, i, 4), make([]float64, 4), row(b.Readings, i, 4)
			cart := cartPole{cartMass: 1, poleMass: 0.1, length: 1, gravity: 9.8, force: 1, x: s[0], velocity: s[1], angle: s[2], angularVelocity: s[3]}
			out, err := cart.Step(nil, []float32{10}, want)
			if err != nil || b.Reward[i] != 1 || b.Catastrophe[i] != out.Catastrophe || b.Terminated[i] != out.Catastrophe {
				t.Fatalf("copy %d differs from %+v, %v", i, out, err)
			}
			if b.Terminated[i] || b.Truncated[i] {
				near(t, "a new episode's velocity", got[1], 0, 0.05)
				got = row(b.Final, i, 4)
				ends[b.Truncated[i]]++
			}
			for k := range want {
				near(t, "a reading", got[k], want[k], 1e-6)
			}
		}
	}
	if len(ends) != 2 || b.Exact() {
		t.Errorf("ends by truncation: %v; exact: %v", ends, b.Exact())
	}
}

func TestASimulatorThatMisbehavesGetsAClearError(t *testing.T) {
	for behaviour, want := range map[string][]string{
		"refuse":  {"refused the task: no robot in {}"},
		"banner":  {`wrote "Welcome!`, "print to standard error"},
		"crash":   {"ended unexpectedly (exit status 1)", "line 9999\n  the gearbox broke"},
		"hang":    {"no full answer within 1s", "timeout"},
		"print":   {`wrote "hi" where a frame should begin`},
		"short":   {"frame of 5 values", "calls for 6"},
		"nan":     {`channel "x" is NaN`},
		"reward":  {"reward is NaN"},
		"flag":    {"truncated is 0.5"},
		"endless": {"did not truncate"},
	} {
		t.Run(behaviour, func(t *testing.T) {
			t.Parallel()
			cfg := helper(behaviour)
			if behaviour == "hang" {
				cfg.Timeout = time.Second
			}
			b, err := New(cfg, 1, 1)
			if err == nil {
				err = b.Step([]float32{0})
				rig.Refused(t, b.Step([]float32{0}), want...)
				rig.Must(t, b.Close())
			}
			rig.Refused(t, err, want...)
		})
	}
}

func TestARefusalIsToldOnceWithWhatWasPrintedBeforeIt(t *testing.T) {
	_, err := New(helper("grumble"), 1, 1)
	rig.Refused(t, err, "no display")
	if strings.Count(err.Error(), "no robot") != 1 {
		t.Errorf("got %q", err)
	}
}

func TestAProgramThatCannotStartIsExplained(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	for text, want := range map[string]string{
		"command: python3 robot.py":     "no shell",
		"command: [robot.py]":           "./robot.py",
		"{command: ./a, workdir: none}": "workdir",
		"mujoco: {model: a.xml, reward: '1', observation: [{name: x, value: qpos}]}": "surefoot-mujoco",
	} {
		cfg, _ := load(t, text)
		_, err := cfg.Spec()
		rig.Refused(t, err, want)
	}
}
