package output

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// moreThanAPipeHolds makes a writer wait for the reader.
var moreThanAPipeHolds = bytes.Repeat([]byte("0123456789"), 200_000)

func wantFile(t *testing.T, path, want string) {
	t.Helper()
	got, err := os.ReadFile(path)
	if err != nil || string(got) != want {
		t.Errorf("%s holds %q (%v), want %q", path, got, err, want)
	}
}

func modeOf(t *testing.T, path string) fs.FileMode {
	t.Helper()
	info, err := os.Lstat(path)
	rig.Must(t, err)
	return info.Mode()
}

func makePipe(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "pipe")
	rig.Must(t, syscall.Mkfifo(path, 0o600))
	return path
}

// holdOpen opens both ends of a pipe, which does not wait for a writer.
func holdOpen(t *testing.T, pipe string) *os.File {
	file, err := os.OpenFile(pipe, os.O_RDWR, 0)
	rig.Must(t, err)
	t.Cleanup(func() { _ = file.Close() })
	return file
}

func flood(w io.Writer) error {
	_, err := w.Write(moreThanAPipeHolds)
	return err
}

func TestAFileKeepsItsPermissions(t *testing.T) {
	path := rig.Write(t, filepath.Join(t.TempDir(), "out"), "old")
	rig.Must(t, os.Chmod(path, 0o606))
	rig.Must(t, WriteFile(path, []byte("new")))
	wantFile(t, path, "new")
	if got := modeOf(t, path); got != 0o606 {
		t.Errorf("its mode is %v", got)
	}
}

func TestAFailedWriteLeavesTheOldFileAndNoOther(t *testing.T) {
	dir := t.TempDir()
	path := rig.Write(t, filepath.Join(dir, "out"), "old")
	failure := errors.New("the log is cut short")
	err := Write(path, func(w io.Writer) error {
		rig.Must(t, flood(w))
		return failure
	})
	entries, _ := os.ReadDir(dir)
	if !errors.Is(err, failure) || len(entries) != 1 {
		t.Errorf("got %v, and the folder holds %v", err, entries)
	}
	wantFile(t, path, "old")
}

func TestLinksAreFollowedWhetherOrNotTheirFileExists(t *testing.T) {
	t.Chdir(t.TempDir())
	rig.Must(t, os.MkdirAll("models/walk", 0o700))
	rig.Must(t, os.Symlink("models/walk", "walk"))
	rig.Must(t, os.Symlink("../v2", "models/walk/newest"))
	rig.Must(t, os.Symlink("walk/newest", "out"))
	for _, content := range []string{"first", "second"} {
		if !SameFile("out", "models/v2") || SameFile("out", "v2") {
			t.Errorf("out leads to %s", Target("out"))
		}
		rig.Must(t, WriteFile("out", []byte(content)))
		wantFile(t, "models/v2", content)
	}
	if modeOf(t, "out").Type() != fs.ModeSymlink || modeOf(t, "walk/newest").Type() != fs.ModeSymlink {
		t.Error("a link was replaced")
	}
	rig.Refused(t, Check("out", "other", "models/v2"), "would replace the input models/v2")
}

func TestWhatCannotBeAFileIsRefusedBeforeTheWork(t *testing.T) {
	t.Chdir(t.TempDir())
	rig.Must(t, os.Symlink("loop", "loop"))
	rig.Must(t, os.Symlink("absent/out", "astray"))
	rig.Write(t, "file", "")
	for path, cause := range map[string]string{
		"":           "name a file",
		".":          "it is a folder",
		"absent/":    "a folder that exists",
		"absent/out": "a folder that exists",
		"astray":     "a folder that exists",
		"file/out":   "not a directory",
		"loop":       "symbolic links",
	} {
		rig.Refused(t, Check(path), "cannot write "+path, cause)
		rig.Refused(t, Write(path, func(io.Writer) error { return errors.New("the work began") }), cause)
	}
}

func TestAPipeGetsEveryByteAndStaysAPipe(t *testing.T) {
	pipe := makePipe(t)
	reader := holdOpen(t, pipe)
	received := make(chan []byte, 1)
	go func() {
		data, _ := io.ReadAll(io.LimitReader(reader, int64(len(moreThanAPipeHolds))))
		received <- data
	}()
	rig.Must(t, WriteFile(pipe, moreThanAPipeHolds))
	if modeOf(t, pipe).Type() != fs.ModeNamedPipe {
		t.Fatal("the pipe was replaced")
	}
	if !bytes.Equal(<-received, moreThanAPipeHolds) {
		t.Error("the reader got other bytes")
	}
}

func TestAPipeThatIsNotReadIsAnError(t *testing.T) {
	pipe := makePipe(t)
	rig.Must(t, Check(pipe))
	rig.Refused(t, writeStream(pipe, patience{}, flood), pipe, "nothing reads")
	reader := holdOpen(t, pipe)
	rig.Refused(t, writeStream(pipe, patience{}, flood), pipe, "has taken nothing")
	err := writeStream(pipe, patience{}, func(w io.Writer) error {
		rig.Must(t, reader.Close())
		return flood(w)
	})
	rig.Refused(t, err, pipe, "broken pipe")
}
