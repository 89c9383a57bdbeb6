package daemon

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// choice is a file of the model folder. The zero choice is policy.model.
type choice struct {
	File   string `json:"file"`
	SHA256 string `json:"sha256"`
}

// savedModels applies only while policy.model is Configured: whoever edits that
// key means it.
type savedModels struct {
	Configured string `json:"configured"`
	Current    choice `json:"current,omitzero"`
	Previous   choice `json:"previous,omitzero"`
}

type model struct {
	choice
	pilot *control.Pilot
}

// models are those that the operator can switch between.
type models struct {
	path                          string // policy.model, in full
	configured, current, previous model
	shadow                        model // with no pilot if there is none
	// chosen is what is stored. Only a promotion or a rollback changes the choice.
	chosen savedModels
	// missing says why the chosen model is not the one that drives, or is nil.
	missing error
}

func configuredModels(cfg Config, c *control.Controller) models {
	path, _ := filepath.Abs(cfg.Policy.Model) // fails only without a working directory
	configured := model{pilot: c.Pilot()}
	return models{path: path, configured: configured, current: configured, previous: configured}
}

// restoreModels puts a new controller back on the model that was promoted.
func (s *setup) restoreModels(chosen savedModels) {
	m := &s.models
	m.chosen = chosen
	if chosen.Configured != m.path {
		return
	}
	// Without the one before, a rollback goes to policy.model.
	if previous, err := s.reopen(chosen.Previous); err == nil {
		m.previous = previous
		m.chosen.Previous = previous.choice
	}
	current, err := s.reopen(chosen.Current)
	if err != nil {
		m.missing = fmt.Errorf("the promoted model cannot be loaded: %w", err)
		return
	}
	m.current = current
	m.chosen.Current = current.choice
	s.controller.Switch(current.pilot)
}

// reopen loads a stored choice, and refuses a file that has changed since. It also
// accepts the digest of the file alone, which is what an older state holds. The
// model that it returns has the whole digest.
func (s *setup) reopen(stored choice) (model, error) {
	if stored.File == "" {
		return s.models.configured, nil
	}
	m, err := openModel(s.cfg.ModelDir, stored.File, s.controller)
	if err != nil {
		return model{}, err
	}
	fileAlone := m.pilot.Sources()[0].FileSHA256
	if stored.SHA256 != m.SHA256 && stored.SHA256 != fileAlone {
		return model{}, fmt.Errorf("%s has changed: its SHA-256 is %s, not %.64s", m.File, m.SHA256, stored.SHA256)
	}
	return m, nil
}

// choose makes a promotion or a rollback the stored choice.
func (m *models) choose(current, previous model) {
	m.current = current
	m.previous = previous
	m.shadow = model{}
	m.missing = nil
	m.chosen = savedModels{}
	if current.File != "" || previous.File != "" {
		m.chosen = savedModels{Configured: m.path, Current: current.choice, Previous: previous.choice}
	}
}

func (m *models) name(of model) string {
	if of.File == "" {
		return filepath.Base(m.path)
	}
	return of.File
}

// openModel is slow, and safe off the loop.
func openModel(dir, name string, c *control.Controller) (model, error) {
	if err := checkModelFile(dir, name); err != nil {
		return model{}, err
	}
	pilot, err := c.NewPilot(filepath.Join(dir, name))
	if err != nil {
		return model{}, fmt.Errorf("%s does not fit: %w", name, err)
	}
	return model{choice: choice{File: name, SHA256: pilot.SHA256()}, pilot: pilot}, nil
}

// checkModelFile refuses whatever is not a plain file within dir, links followed.
func checkModelFile(dir, name string) error {
	switch {
	case dir == "":
		return errors.New("the robot file sets no model_dir to load from")
	case name == "":
		return errors.New(`the order names no "model"`)
	case !filepath.IsLocal(name) || len(name) > 255:
		return fmt.Errorf("%.80q is not the name of a file within model_dir", name)
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return fmt.Errorf("model_dir: %w", err)
	}
	defer func() { _ = root.Close() }()
	info, err := root.Stat(name)
	if err != nil {
		return fmt.Errorf("in model_dir: %w", err)
	}
	if !info.Mode().IsRegular() || info.Size() > onnx.MaxFileSize {
		return fmt.Errorf("%s is not a plain file of at most %d MiB", name, onnx.MaxFileSize>>20)
	}
	return nil
}
