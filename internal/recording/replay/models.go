package replay

import (
	"bytes"
	"os"
	"path/filepath"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// models finds the models that a recording was made with. A controller loads them
// from the real disk, so an attachment is written to a temporary folder, but only if
// its model is no longer where it was.
type models struct {
	attached map[string][]byte // by digest
	found    map[recordedModel]string
	dir      string // empty until it is needed
}

type recordedModel struct{ path, digest string }

func newModels() *models {
	return &models{attached: map[string][]byte{}, found: map[recordedModel]string{}}
}

func (m *models) attach(digest string, data []byte) {
	if m.attached[digest] == nil {
		m.attached[digest] = bytes.Clone(data)
	}
}

// locate returns the header's config with a path to each recorded model, and the
// paths whose model is nowhere to be found.
func (m *models) locate(h header) (cfg control.Config, missing []string, err error) {
	cfg = h.cfg
	for _, file := range cfg.Files() {
		path := file.Path
		model := recordedModel{path: *path, digest: h.Models[*path]}
		if model.digest == "" {
			continue
		}
		if m.found[model] == "" {
			m.found[model], err = m.find(h, model)
			if err != nil {
				return cfg, nil, err
			}
		}
		if m.found[model] == "" {
			missing = append(missing, *path)
		} else {
			*path = m.found[model]
		}
	}
	return cfg, missing, nil
}

// find prefers the file where it was, since version 1 attached no external weights.
func (m *models) find(h header, want recordedModel) (string, error) {
	model, err := onnx.Read(want.path)
	if err == nil && h.Digest(model.Source) == want.digest {
		return want.path, nil
	}
	if _, motion, err := onnx.ReadSource(want.path); err == nil && motion.SHA256 == want.digest {
		return want.path, nil
	}
	if m.attached[want.digest] == nil {
		return "", nil
	}
	return m.extract(m.attached[want.digest])
}

func (m *models) extract(data []byte) (path string, err error) {
	if m.dir == "" {
		m.dir, err = os.MkdirTemp("", "surefoot-replay-")
		if err != nil {
			return "", err
		}
	}
	// The name is not the attachment's, which is whatever the recording says.
	dir, err := os.MkdirTemp(m.dir, "")
	if err != nil {
		return "", err
	}
	path = filepath.Join(dir, "attached.onnx")
	return path, os.WriteFile(path, data, 0o600)
}

func (m *models) close() {
	if m.dir != "" {
		_ = os.RemoveAll(m.dir) // it is temporary anyway
	}
}
