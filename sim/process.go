package sim

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

const (
	// exitGrace is how long a program has to exit once its input is closed.
	exitGrace = 2 * time.Second
	// drainGrace is how long to wait for output that should already be in a pipe.
	drainGrace = 100 * time.Millisecond
)

// process is a running simulator program.
type process struct {
	cmd           *exec.Cmd
	wire          *wire
	stdin, stdout *os.File
	stderr        tail // to be read only after exited
	timeout       time.Duration
	overdue       bool // Read has had its one look after the deadline
	exited        chan struct{}
}

func startProcess(command []string, dir string, timeout time.Duration) (*process, error) {
	theirIn, stdin, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer closeAll(theirIn)
	stdout, theirOut, err := os.Pipe()
	if err != nil {
		closeAll(stdin)
		return nil, err
	}
	defer closeAll(theirOut)
	p := &process{stdin: stdin, stdout: stdout, timeout: timeout, exited: make(chan struct{})}
	p.wire = newWire(p, stdin)
	p.cmd = exec.Command(command[0], command[1:]...)
	p.cmd.Dir = dir
	p.cmd.Stdin, p.cmd.Stdout = theirIn, theirOut
	p.cmd.Stderr = &p.stderr
	p.cmd.SysProcAttr = ownGroup()
	p.cmd.WaitDelay = drainGrace
	started := make(chan error)
	go p.run(started)
	if err := <-started; err != nil {
		closeAll(stdin, stdout)
		return nil, startError(command, dir, err)
	}
	return p, nil
}

// startError blames the key of the task file that is likeliest to be wrong.
func startError(command []string, dir string, err error) error {
	_, missing := os.Stat(dir)
	if dir != "" && missing != nil {
		return config.Errorf("workdir", "cannot start the simulator: %w", missing)
	}
	hint := ""
	switch {
	case strings.Contains(command[0], " "):
		hint = "; there is no shell, so write a list such as [python3, robot.py]"
	case errors.Is(err, exec.ErrNotFound):
		hint = "; a program beside the task file is written ./" + command[0]
	}
	return config.Errorf("command", "cannot start the simulator: %w%s", err, hint)
}

// run starts the program, reports that on started, and waits for it to end.
func (p *process) run(started chan<- error) {
	// Linux ends the program with the thread that started it, so that thread must last.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	err := p.cmd.Start()
	started <- err
	if err != nil {
		return
	}
	_ = p.cmd.Wait() // ProcessState says how it ended
	killGroup(p.cmd.Process)
	close(p.exited)
}

// withTimeout returns the wire, with the timeout running from now.
func (p *process) withTimeout() *wire {
	deadline := time.Now().Add(p.timeout)
	// These fail only on a closed pipe, which the next use reports.
	_ = p.stdin.SetWriteDeadline(deadline)
	_ = p.stdout.SetReadDeadline(deadline)
	p.overdue = false
	return p.wire
}

// Read looks once more after the deadline: it may be this program that stood
// still, under Ctrl-Z, while the answer waited.
func (p *process) Read(data []byte) (int, error) {
	n, err := p.stdout.Read(data)
	if n > 0 || p.overdue || !errors.Is(err, os.ErrDeadlineExceeded) {
		return n, err
	}
	p.overdue = true
	_ = p.stdout.SetReadDeadline(time.Now().Add(drainGrace))
	return p.stdout.Read(data)
}

// fail ends the program, and explains err with what it left behind.
func (p *process) fail(err error) error {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		p.stop(0)
		err = fmt.Errorf("gave no full answer within %v; "+
			"it must flush its output after each, and if it is only slow, raise timeout", p.timeout)
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.EPIPE):
		endedByItself := p.stop(exitGrace)
		if endedByItself {
			err = fmt.Errorf("ended unexpectedly (%v)", p.cmd.ProcessState)
		} else {
			err = errors.New("closed its standard input or output")
		}
	default:
		p.stop(drainGrace)
	}
	reason, _ := errors.AsType[refusal](err)
	return fmt.Errorf("the simulator %q %w%s", strings.Join(p.cmd.Args, " "), err, p.stderr.quote(string(reason)))
}

// stop ends the program and all that it started, and reports whether it went by
// itself within grace.
func (p *process) stop(grace time.Duration) bool {
	closeAll(p.stdin)
	defer closeAll(p.stdout)
	// This is asked first, since with no grace both cases below could be ready at once.
	select {
	case <-p.exited:
		return true
	default:
	}
	select {
	case <-p.exited:
		return true
	case <-time.After(grace):
		killGroup(p.cmd.Process)
		<-p.exited
		return false
	}
}

// closeAll is for pipes, which lose nothing on closing and may be closed already.
func closeAll(pipes ...*os.File) {
	for _, pipe := range pipes {
		_ = pipe.Close()
	}
}
