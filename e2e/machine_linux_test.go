package e2e

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// machine is a real systemd in namespaces of its own, on a throwaway overlay of
// the root file system. It ends with the test.
type machine struct {
	t   *testing.T
	dir string
	// pid is systemd's. It is not reaped before the test ends, so no other process can take it.
	pid int
}

func boot(t *testing.T) *machine {
	if os.Geteuid() != 0 {
		rig.Missing(t, "only root can boot systemd in namespaces")
	}
	rig.NeedFile(t, "/lib/systemd/systemd", "install the Debian package systemd")
	for _, name := range []string{"nsenter", "setpriv", "pivot_root"} {
		rig.NeedProgram(t, name, "util-linux")
	}
	m := &machine{t: t, dir: t.TempDir()}
	log, err := os.Create(filepath.Join(m.dir, "log"))
	rig.Must(t, err)
	defer func() { _ = log.Close() }()

	systemd := exec.Command("testdata/boot-systemd", m.dir)
	systemd.Env = []string{systemPath}
	systemd.Stdout = log
	systemd.Stderr = log
	systemd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: unix.CLONE_NEWPID | unix.CLONE_NEWNS | unix.CLONE_NEWNET | unix.CLONE_NEWUTS | unix.CLONE_NEWIPC,
		// This follows the move into the new control group, which so becomes the namespace's root.
		Unshareflags: unix.CLONE_NEWCGROUP,
		UseCgroupFD:  true,
		CgroupFD:     int(newControlGroup(t).Fd()),
		Setsid:       true,
		Pdeathsig:    syscall.SIGKILL,
	}
	err = systemd.Start()
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, unix.ENOSYS) {
		rig.Missing(t, "this process may not make namespaces: %v", err)
	}
	rig.Must(t, err)
	m.pid = systemd.Process.Pid
	t.Cleanup(func() {
		_ = systemd.Process.Kill() // the kernel then kills the rest of its namespace
		_ = systemd.Wait()
		if t.Failed() {
			t.Logf("the journal:\n%s", m.journal())
		}
	})

	// Until the script has become systemd, its root may still be the host's.
	rig.Eventually(t, "systemd to start", func() bool {
		if m.isOff() {
			rig.Missing(t, "systemd cannot boot here: %s", read(t, log.Name()))
		}
		return read(t, fmt.Sprintf("/proc/%d/comm", m.pid)) == "systemd\n"
	})
	m.await("systemctl is-active test.target", "active")
	return m
}

const systemPath = "PATH=/usr/sbin:/usr/bin:/sbin:/bin"

// newControlGroup opens an empty group below this process's own.
func newControlGroup(t *testing.T) *os.File {
	_, own, _ := strings.Cut(read(t, "/proc/self/cgroup"), "0::")
	own, _, _ = strings.Cut(own, "\n")
	dir, err := os.MkdirTemp(filepath.Join(controlGroupMount(t), own), "surefoot-test-") //nolint:usetesting // It is a control group.
	if err != nil {
		rig.Missing(t, "this process may not make a control group: %v", err)
	}
	t.Cleanup(func() {
		rig.Eventually(t, "the removal of "+dir, func() bool { return removeControlGroup(dir) == nil })
	})
	group, err := os.Open(dir)
	rig.Must(t, err)
	t.Cleanup(func() { _ = group.Close() })
	return group
}

func controlGroupMount(t *testing.T) string {
	mounts := []string{"/sys/fs/cgroup", "/sys/fs/cgroup/unified"}
	i := slices.IndexFunc(mounts, func(mount string) bool {
		var info unix.Statfs_t
		err := unix.Statfs(mount, &info)
		return err == nil && info.Type == unix.CGROUP2_SUPER_MAGIC
	})
	if i < 0 {
		rig.Missing(t, "no cgroup2 file system is mounted at %v", mounts)
	}
	return mounts[i]
}

// removeControlGroup removes only folders, since a group's files go with it.
func removeControlGroup(dir string) error {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if entry.IsDir() {
			err = errors.Join(err, removeControlGroup(filepath.Join(dir, entry.Name())))
		}
	}
	return errors.Join(err, os.Remove(dir))
}

func (m *machine) isOff() bool {
	var info unix.Siginfo
	err := unix.Waitid(unix.P_PID, m.pid, &info, unix.WEXITED|unix.WNOHANG|unix.WNOWAIT, nil)
	rig.Must(m.t, err)
	return info.Signo != 0
}

func (m *machine) shell(script string) *exec.Cmd {
	cmd := exec.CommandContext(m.t.Context(), "nsenter", "--target", strconv.Itoa(m.pid),
		"--mount", "--pid", "--net", "--uts", "--ipc", "--cgroup", "bash", "-ec", "umask 022\n"+script)
	cmd.Env = []string{systemPath}
	return cmd
}

// try runs a script as root, and returns what it wrote.
func (m *machine) try(script string) (string, error) {
	out, err := m.shell(script).CombinedOutput()
	return strings.TrimSpace(string(out)), err
}

// run is try for a script that must succeed.
func (m *machine) run(script string) string {
	m.t.Helper()
	out, err := m.try(script)
	if err != nil {
		m.t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return out
}

// expect checks what a script writes, whatever its exit status.
func (m *machine) expect(script, want string) {
	m.t.Helper()
	got, _ := m.try(script)
	if got != want {
		m.t.Errorf("%s: got %q, want %q", script, got, want)
	}
}

// await repeats a script until it writes want.
func (m *machine) await(script, want string) {
	m.t.Helper()
	rig.Eventually(m.t, script+" to say "+want, func() bool {
		got, _ := m.try(script)
		return got == want
	})
}

func (m *machine) write(path, content string) {
	m.t.Helper()
	cmd := m.shell(fmt.Sprintf("mkdir -p %q; cat >%q", filepath.Dir(path), path))
	cmd.Stdin = strings.NewReader(content)
	out, err := cmd.CombinedOutput()
	if err != nil {
		m.t.Fatalf("writing %s: %v\n%s", path, err, out)
	}
}

// journal can be read after the machine is off, too.
func (m *machine) journal() string {
	out, _ := exec.Command("journalctl", "--directory", filepath.Join(m.dir, "journal"), "--output", "cat").CombinedOutput()
	return string(out)
}

func (m *machine) logs(text string) {
	m.t.Helper()
	rig.Eventually(m.t, "the journal to say "+text, func() bool { return strings.Contains(m.journal(), text) })
}

// forward returns an address of the host that leads to one of the machine, for one connection.
func (m *machine) forward(address string) string {
	inner, err := m.dial(address)
	rig.Must(m.t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	rig.Must(m.t, err)
	m.t.Cleanup(func() {
		_ = listener.Close()
		_ = inner.Close()
	})
	go func() {
		outer, err := listener.Accept()
		if err != nil {
			return
		}
		defer func() { _ = outer.Close() }()
		go func() { _, _ = io.Copy(inner, outer) }()
		_, _ = io.Copy(outer, inner)
	}()
	return listener.Addr().String()
}

// dial moves one thread into the machine's network for as long as it takes to connect.
func (m *machine) dial(address string) (net.Conn, error) {
	runtime.LockOSThread()
	outside, err := os.Open("/proc/thread-self/ns/net")
	rig.Must(m.t, err)
	defer func() { _ = outside.Close() }()
	inside, err := os.Open(fmt.Sprintf("/proc/%d/ns/net", m.pid))
	rig.Must(m.t, err)
	defer func() { _ = inside.Close() }()

	rig.Must(m.t, unix.Setns(int(inside.Fd()), unix.CLONE_NEWNET))
	conn, err := net.Dial("tcp", address)
	rig.Must(m.t, unix.Setns(int(outside.Fd()), unix.CLONE_NEWNET))
	runtime.UnlockOSThread() // not deferred: a thread that is stuck inside must end with the test
	return conn, err
}
