package draft

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// location is where a policy's files are.
type location struct {
	name, model string
	// folder holds params, or is empty for a model by itself.
	folder string
}

// isVersion matches a folder whose parent has the better name.
var isVersion = regexp.MustCompile(`^v\d+$`)

// locate takes a model, or a training run's folder.
func locate(path string) (l location, err error) {
	l.model = path
	if isFolder(path) {
		l.model, err = modelIn(path)
		if err != nil {
			return l, err
		}
	}
	l.name = stem(l.model)
	full, err := filepath.Abs(l.model)
	if err != nil {
		return l, err
	}
	folder := filepath.Dir(full)
	if filepath.Base(folder) == "exported" {
		folder = filepath.Dir(folder)
	} else if !isFolder(path) {
		return l, nil
	}
	l.folder = folder
	if isVersion.MatchString(filepath.Base(folder)) {
		folder = filepath.Dir(folder)
	}
	l.name = plain(filepath.Base(folder))
	return l, nil
}

func modelIn(folder string) (string, error) {
	models := slices.Concat(filesIn(filepath.Join(folder, "exported"), ".onnx"), filesIn(folder, ".onnx"))
	usual := filepath.Join(folder, "exported", "policy.onnx")
	switch {
	case slices.Contains(models, usual):
		return usual, nil
	case len(models) == 0:
		return "", fmt.Errorf("%s has no exported/policy.onnx: name a training run's folder, or a model", folder)
	case len(models) > 1:
		return "", fmt.Errorf("%s has %d models, and no exported/policy.onnx: name one", folder, len(models))
	}
	return models[0], nil
}

// open reads the first of some files of the folder that is there, or returns nil.
func (l location) open(names ...string) (*document, error) {
	if l.folder == "" {
		return nil, nil
	}
	for _, name := range names {
		path := filepath.Join(l.folder, name)
		if _, err := os.Lstat(path); err == nil {
			return readDocument(path)
		}
	}
	return nil, nil
}

func filesIn(folder, extension string) []string {
	entries, _ := os.ReadDir(folder) // a folder that is not there has none
	var paths []string
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == extension && !strings.HasPrefix(entry.Name(), ".") {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func stem(path string) string {
	return plain(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
}

var notPlain = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// plain makes a name fit for a topic or a path.
func plain(name string) string {
	name = strings.Trim(notPlain.ReplaceAllString(name, "_"), "_")
	if name == "" {
		return "robot"
	}
	return name
}

// unique numbers a name, if it is taken.
func unique(name string, taken func(string) bool) string {
	free := name
	for n := 2; taken(free); n++ {
		free = fmt.Sprint(name, "_", n)
	}
	return free
}
