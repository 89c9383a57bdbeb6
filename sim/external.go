package sim

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"sync"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

const (
	defaultTimeout = 30 * time.Second
	maxProcesses   = 256
	mujocoProgram  = "surefoot-mujoco"
)

// external is a world whose copies are shared among processes of one program.
// Each is told what to do before any is waited for, so that they work at once.
type external struct{ shards []shard }

// shard is one process, and the consecutive copies that it runs.
type shard struct {
	*process
	first int   // the copy that it begins with
	steps []int // in the episode of each of its copies
}

func (e *external) open(cfg Config, streams []rand.PCG) (spec Spec, err error) {
	command, settings, err := cfg.program()
	if err != nil {
		return Spec{}, err
	}
	seeds := make([]uint32, len(streams))
	for i := range seeds {
		seeds[i] = uint32(streams[i].Uint64())
	}
	count := min(len(seeds), cmp.Or(cfg.Processes, runtime.GOMAXPROCS(0)), maxProcesses)
	for i := range count {
		first, end := i*len(seeds)/count, (i+1)*len(seeds)/count
		p, err := startProcess(command, cfg.Workdir, cmp.Or(cfg.Timeout, defaultTimeout))
		if err != nil {
			return Spec{}, err
		}
		e.shards = append(e.shards, shard{process: p, first: first, steps: make([]int, end-first)})
		handshake := request{
			Protocol: protocolVersion,
			Seeds:    seeds[first:end],
			MaxSteps: cfg.MaxSteps,
			Settings: settings,
		}
		// A program that has already gone says more by what it left to be read.
		_ = p.withTimeout().writeLine(handshake)
	}
	for i, s := range e.shards {
		own, err := s.withTimeout().readSpec(cfg.MaxSteps)
		if err == nil && i > 0 && !reflect.DeepEqual(own, spec) {
			err = errors.New("sent different specs from two of its processes")
		}
		if err != nil {
			return Spec{}, s.fail(err)
		}
		spec = own
	}
	return spec, nil
}

// program returns the command line of an external simulator, and its settings.
func (c *Config) program() (command []string, settings json.RawMessage, err error) {
	if len(c.Command) > 0 {
		return c.Command, json.RawMessage("{}"), nil
	}
	path, err := FindMuJoCo()
	if err != nil {
		return nil, nil, config.Under("mujoco", err)
	}
	if c.Rehearsal.Model != "" {
		settings, err = c.rehearsalSettings()
		return []string{path, RehearsalArgument}, settings, err
	}
	settings, err = json.Marshal(c.MuJoCo)
	return []string{path}, settings, err
}

// FindMuJoCo returns the path of the program surefoot-mujoco: beside this one, or else on PATH.
func FindMuJoCo() (string, error) {
	candidates := []string{mujocoProgram}
	if self, err := os.Executable(); err == nil {
		candidates = []string{filepath.Join(filepath.Dir(self), mujocoProgram), mujocoProgram}
	}
	for _, candidate := range candidates {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("needs the program %s, which is neither beside this one nor on PATH; "+
		"install its package, or build it as docs/guides/mujoco.md says", mujocoProgram)
}

func (e *external) start(b *Batch) error {
	for _, s := range e.shards {
		if err := s.withTimeout().readStart(b, s.first, len(s.steps)); err != nil {
			return s.fail(err)
		}
	}
	return nil
}

func (e *external) step(b *Batch, actions []float32) error {
	width := len(b.spec.Low)
	for _, s := range e.shards {
		own := actions[s.first*width:][:len(s.steps)*width]
		if err := s.withTimeout().writeFrame(own); err != nil {
			return s.fail(err)
		}
	}
	for _, s := range e.shards {
		if err := s.withTimeout().readStep(b, s.first, s.steps); err != nil {
			return s.fail(err)
		}
	}
	return nil
}

func (e *external) close() error {
	var all sync.WaitGroup
	for _, s := range e.shards {
		all.Go(func() { s.stop(exitGrace) })
	}
	all.Wait()
	return nil
}
