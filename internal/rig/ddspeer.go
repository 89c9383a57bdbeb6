package rig

import (
	"bufio"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// peerPatience covers discovery on a busy machine.
const peerPatience = 15 * time.Second

// DDSPeer returns the path of a program from cmd/surefoot-dds/testdata: go2, mirror or ros2.
// The top of each source says how to use it. It is built once for each version of its source.
func DDSPeer(t testing.TB, name string) string {
	t.Helper()
	source := filepath.Join(Root(t), "cmd", "surefoot-dds", "testdata", name)
	files, err := filepath.Glob(source + ".*")
	Must(t, err)
	hash := sha256.New()
	for _, file := range files {
		content, err := os.ReadFile(file)
		Must(t, err)
		hash.Write(content)
	}
	cache := filepath.Join(Root(t), ".cache", "dds-peers")
	program := filepath.Join(cache, fmt.Sprintf("%s-%.6x", name, hash.Sum(nil)))
	_, err = os.Stat(program)
	if err == nil {
		return program
	}

	// Another package's tests may be building it too.
	Must(t, os.MkdirAll(cache, 0o750))
	scratch, err := os.MkdirTemp(cache, "build") //nolint:usetesting // a rename cannot cross file systems
	Must(t, err)
	defer func() { Must(t, os.RemoveAll(scratch)) }()
	built := filepath.Join(scratch, name)
	if name == "ros2" {
		NeedFile(t, "/usr/include/fastdds", "install the Debian package libfastrtps-dev")
		mustRun(t, NeedProgram(t, "g++", "g++"), "-o", built, source+".cpp", "-lfastrtps", "-lfastcdr", "-pthread")
	} else {
		mustRun(t, "env", "--chdir", scratch, NeedProgram(t, "idlc", "cyclonedds-tools"), source+".idl")
		mustRun(t, NeedProgram(t, "gcc", "gcc"), "-O2", "-I", scratch, "-o", built, source+".c", built+".c", "-lddsc", "-lm", "-pthread")
	}
	Must(t, os.Rename(built, program))
	return program
}

// A Peer is a running program that takes lines of text, and prints lines of JSON.
type Peer struct {
	Process *os.Process
	// Lines is its output, less what comes while it is full. It closes when the program ends.
	Lines <-chan string

	t     testing.TB
	input io.Writer
}

// StartPeer runs a command until the test ends. The test must be in a network of its own.
func StartPeer(t testing.TB, command ...string) *Peer {
	t.Helper()
	NeedOwnNetwork(t)
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Stderr = os.Stderr
	input, err := cmd.StdinPipe()
	Must(t, err)
	output, err := cmd.StdoutPipe()
	Must(t, err)
	Must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test has killed it

	lines := make(chan string, 1<<16)
	go func() {
		defer close(lines)
		scanner := bufio.NewScanner(output)
		for scanner.Scan() {
			select {
			case lines <- scanner.Text():
			default:
			}
		}
	}()
	return &Peer{Process: cmd.Process, Lines: lines, t: t, input: input}
}

// Tell sends the peer a line.
func (p *Peer) Tell(format string, args ...any) {
	p.t.Helper()
	_, err := fmt.Fprintf(p.input, format+"\n", args...)
	Must(p.t, err)
}

// A PeerReport is a line of a peer's output. Each kind of line sets some of the fields.
type PeerReport struct {
	Fault string

	// A LowCmd that go2 got.
	Q, Dq, Tau, Kp, Kd []float64

	// Round trips that go2 timed.
	Trips        int
	MedianMicros float64 `json:"median_us"`
	P99Micros    float64 `json:"p99_us"`

	// A message that ros2 got.
	Topic string
	Data  []float64
}

// Next waits for the oldest line that has not been read.
func (p *Peer) Next() PeerReport {
	p.t.Helper()
	var report PeerReport
	select {
	case line, open := <-p.Lines:
		if !open {
			p.t.Fatal("the peer has ended")
		}
		err := json.Unmarshal([]byte(line), &report)
		if err != nil {
			p.t.Fatalf("the peer printed %q: %v", line, err)
		}
	case <-time.After(peerPatience):
		p.t.Fatalf("the peer printed nothing in %v", peerPatience)
	}
	return report
}
