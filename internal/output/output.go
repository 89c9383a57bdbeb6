// Package output writes the files that a user names, and a log that never blocks.
//
// A plain file is replaced atomically, and keeps its permissions. A symbolic link
// is followed. A pipe or a character device is written into, and never replaced.
package output

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"
	"golang.org/x/sys/unix"
)

// WriteFile writes data to path.
func WriteFile(path string, data []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Write writes to path whatever produce writes to w, which has no buffer. If produce
// fails, its error is returned and a plain file stays as it was.
func Write(path string, produce func(w io.Writer) error) error {
	target, isStream, err := locate(path)
	if err != nil {
		return cannotWrite(path, err)
	}
	if isStream {
		return writeStream(path, defaultPatience, produce)
	}
	file, err := renameio.NewPendingFile(target, renameio.WithTempDir(filepath.Dir(target)),
		renameio.WithPermissions(0o666), renameio.WithExistingPermissions())
	if err != nil {
		return cannotWrite(path, err)
	}
	defer func() { _ = file.Cleanup() }()
	if err := produce(namedWriter{path, file}); err != nil {
		return err
	}
	return cannotWrite(path, file.CloseAtomicallyReplace())
}

// Check refuses a path that Write would, or that is one of the inputs, so that a
// command can do so before its work. It opens nothing: a pipe's reader would take
// that for the end of its data. If the folder is missing, the error is an fs.ErrNotExist.
func Check(path string, inputs ...string) error {
	target, isStream, err := locate(path)
	if err != nil || isStream {
		return cannotWrite(path, err)
	}
	for _, input := range inputs {
		if SameFile(target, input) {
			return fmt.Errorf("writing %s would replace the input %s; choose another name", path, input)
		}
	}
	folder := filepath.Dir(target)
	err = unix.Access(folder, unix.W_OK|unix.X_OK)
	if errors.Is(err, unix.EROFS) || errors.Is(err, unix.EACCES) {
		return cannotWrite(path, fmt.Errorf("the folder %s: %w", folder, err))
	}
	return nil
}

// SameFile reports whether two paths lead to one file, which need not exist yet.
func SameFile(a, b string) bool {
	same, bothExist := compareFiles(a, b)
	if bothExist {
		return same
	}
	a, b = Target(a), Target(b)
	sameFolder, _ := compareFiles(filepath.Dir(a), filepath.Dir(b))
	return sameFolder && filepath.Base(a) == filepath.Base(b)
}

func compareFiles(a, b string) (same, bothExist bool) {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	if firstErr != nil || secondErr != nil {
		return false, false
	}
	return os.SameFile(first, second), true
}

// Target returns the file that writing to path would replace, or path itself if
// its links cannot be followed.
func Target(path string) string {
	target, err := followLinks(path)
	if err != nil {
		return path
	}
	return target
}

// locate returns the plain file that path stands for, or says that it is a pipe or a device.
func locate(path string) (target string, isStream bool, _ error) {
	info, err := os.Stat(path)
	switch {
	case path == "":
		return "", false, errors.New("name a file")
	case errors.Is(err, fs.ErrNotExist): // it will be made
	case err != nil:
		return "", false, err
	case info.IsDir():
		return "", false, errors.New("it is a folder; name a file")
	case info.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice) != 0:
		return path, true, nil
	case !info.Mode().IsRegular():
		return "", false, errors.New("it is a disk or a socket; name a file")
	}
	target, err = followLinks(path)
	return target, false, err
}

// followLinks is filepath.EvalSymlinks for a file that need not exist yet.
func followLinks(path string) (string, error) {
	const maxLinks = 40 // as in Linux
	for range maxLinks {
		// Dir and Join would drop "link/..", which is not the folder that holds the link.
		written, name := filepath.Split(path)
		folder, err := filepath.EvalSymlinks(written + ".")
		if err != nil {
			return "", fmt.Errorf("name a file in a folder that exists: %w", err)
		}
		path = filepath.Join(folder, name)
		link, err := os.Readlink(path)
		if err != nil { // it is no link, or does not exist
			return path, nil
		}
		path = link
		if !filepath.IsAbs(link) {
			path = folder + string(filepath.Separator) + link
		}
	}
	return "", unix.ELOOP
}

// namedWriter puts the user's name for a file in the errors of its writes.
type namedWriter struct {
	path string
	to   io.Writer
}

func (w namedWriter) Write(data []byte) (int, error) {
	n, err := w.to.Write(data)
	return n, cannotWrite(w.path, err)
}

// cannotWrite returns nil for nil.
func cannotWrite(path string, err error) error {
	if err == nil {
		return nil
	}
	if path == "" {
		path = `""`
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
