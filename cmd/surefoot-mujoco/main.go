//go:build mujoco

// Command surefoot-mujoco runs an MJCF model as a simulator for surefoot, which
// starts it for any task file that has a mujoco or a rehearsal section, and for a rehearsal.
package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot-mujoco/internal/episode"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/sim"
)

const usage = `surefoot-mujoco takes no arguments. Keep it beside surefoot or on PATH, and run
"surefoot train" on a task file that has a mujoco section: see docs/guides/mujoco.md.
"surefoot rehearse" starts it too: see docs/guides/rehearsal.md.
`

func main() {
	args := os.Args[1:]
	switch {
	case len(args) == 1 && (args[0] == "-h" || args[0] == "--help"):
		fmt.Print(usage)
	case len(args) == 1 && args[0] == rehearsal.Argument:
		exitOn(rehearsal.Serve(os.Stdin, os.Stdout, episode.Run))
	case len(args) == 1 && args[0] == sim.RehearsalArgument:
		exitOn(serveTuning(os.Stdin, os.Stdout))
	case len(args) > 0:
		fmt.Fprint(os.Stderr, usage)
		os.Exit(2)
	default:
		exitOn(serve(os.Stdin, os.Stdout))
	}
}

func exitOn(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "surefoot-mujoco:", err)
		os.Exit(1)
	}
}

// serve answers surefoot's requests. The first robot loads the task, and the others share it.
func serve(in io.Reader, out io.Writer) error {
	var shared *task
	return sim.ServeSettings(in, out, func(settings json.RawMessage) (sim.Env, error) {
		if shared == nil {
			var section sim.MuJoCo
			err := json.Unmarshal(settings, &section)
			if err != nil {
				return nil, fmt.Errorf("the handshake's settings are not a mujoco section: %w", err)
			}
			shared, err = newTask(section)
			if err != nil {
				return nil, config.Under("mujoco", err)
			}
		}
		return newRobot(shared)
	})
}

// serveTuning is serve for a task's rehearsal section.
func serveTuning(in io.Reader, out io.Writer) error {
	var shared *episode.Tuning
	return sim.ServeSettings(in, out, func(settings json.RawMessage) (sim.Env, error) {
		if shared == nil {
			var task sim.Config
			err := json.Unmarshal(settings, &task)
			if err != nil {
				return nil, fmt.Errorf("the handshake's settings are not a task: %w", err)
			}
			shared, err = episode.NewTuning(task)
			if err != nil {
				return nil, err
			}
		}
		return shared.NewEnv()
	})
}
