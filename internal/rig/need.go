package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing ends a test that cannot run on this machine.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// NeedProgram returns the path of a program, which the named Debian package provides.
func NeedProgram(t testing.TB, name, debianPackage string) string {
	t.Helper()
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, "%s is not installed (Debian package %s)", name, debianPackage)
	return ""
}

// NeedFile returns path if it exists; hint says how to get it.
func NeedFile(t testing.TB, path, hint string) string {
	t.Helper()
	if _, err := os.Stat(path); err != nil {
		Missing(t, "%s is missing: %s", path, hint)
	}
	return path
}

// NeedPython returns an interpreter that can import module.
func NeedPython(t testing.TB, module, debianPackage string) string {
	t.Helper()
	// Debian's packages are visible to its own interpreter only, which a
	// version manager may hide on PATH.
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		probe := "import importlib.util, sys; sys.exit(not importlib.util.find_spec(sys.argv[1]))"
		if exec.CommandContext(t.Context(), python, "-c", probe, module).Run() == nil {
			return python
		}
	}
	Missing(t, "no Python can import %s (Debian package %s)", module, debianPackage)
	return ""
}

// Root returns the top folder of the repository.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "cmd", "surefootd")); err == nil {
			return dir
		}
	}
	t.Fatal("the test is not running inside the repository")
	return ""
}
