package daemon

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// choice is a file of the model folder. The zero choice is policy.model.
type choice struct {
	File   string `json:"file"`
	SHA256 string `json:"sha256"`
}

// savedModels holds only while policy.model is still Configured: whoever edits
// that key means it.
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
}

func configuredModels(cfg Config, c *control.Controller) models {
	path, _ := filepath.Abs(cfg.Policy.Model) // fails only without a working directory
	configured := model{pilot: c.Pilot()}
	return models{path: path, configured: configured, current: configured, previous: configured}
}

// restoreModels puts a new controller back on the model that was promoted.
func restoreModels(cfg Config, c *control.Controller, saved savedModels) (m models, err error) {
	if m = configuredModels(cfg, c); saved.Configured != m.path {
		return m, nil
	}
	if saved.Current.File != "" {
		if m.current, err = openModel(cfg.ModelDir, saved.Current, c); err != nil {
			return m, err
		}
		c.Switch(m.current.pilot)
	}
	// Without the one before, a rollback goes to policy.model.
	if previous, err := openModel(cfg.ModelDir, saved.Previous, c); err == nil {
		m.previous = previous
	}
	return m, nil
}

func (m *models) saved() savedModels {
	if m.current.File == "" && m.previous.File == "" {
		return savedModels{}
	}
	return savedModels{m.path, m.current.choice, m.previous.choice}
}

func (m *models) name(of model) string {
	if of.File == "" {
		return filepath.Base(m.path)
	}
	return of.File
}

// openModel is slow, and safe off the loop.
func openModel(dir string, want choice, c *control.Controller) (model, error) {
	sum, err := digest(dir, want.File)
	if err != nil {
		return model{}, err
	}
	if want.SHA256 != "" && !strings.EqualFold(want.SHA256, sum) {
		return model{}, fmt.Errorf("the SHA-256 of %s is %s, not %.64s", want.File, sum, want.SHA256)
	}
	pilot, err := c.NewPilot(filepath.Join(dir, want.File))
	if err != nil {
		return model{}, fmt.Errorf("%s does not fit: %w", want.File, err)
	}
	if again, _ := digest(dir, want.File); again != sum {
		return model{}, fmt.Errorf("%s changed while it was being loaded", want.File)
	}
	return model{choice{want.File, sum}, pilot}, nil
}

// digest refuses whatever is not a plain file within dir, links followed.
func digest(dir, name string) (string, error) {
	switch {
	case dir == "":
		return "", errors.New("the robot file sets no model_dir to load from")
	case name == "":
		return "", errors.New(`the order names no "model"`)
	case !filepath.IsLocal(name) || len(name) > 255:
		return "", fmt.Errorf("%.80q is not the name of a file within model_dir", name)
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return "", fmt.Errorf("model_dir: %w", err)
	}
	defer func() { _ = root.Close() }()
	info, err := root.Stat(name)
	if err != nil {
		return "", fmt.Errorf("in model_dir: %w", err)
	}
	if !info.Mode().IsRegular() || info.Size() > onnx.MaxFileSize {
		return "", fmt.Errorf("%s is not a plain file of at most %d MiB", name, onnx.MaxFileSize>>20)
	}
	file, err := root.Open(name)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), errors.Join(err, file.Close())
}
