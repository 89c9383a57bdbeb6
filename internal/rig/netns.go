package rig

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

// outerNetwork is the variable that tells a second run of a test which namespace it has left.
const outerNetwork = "SUREFOOT_TEST_OUTER_NETWORK"

// InOwnNetwork keeps a test off the machine's network. It runs the test again in a new process,
// whose network namespace has only loopback, and returns true there. In the first process it
// reports that run's result, and returns false. It works for benchmarks too.
//
//	if !rig.InOwnNetwork(t) {
//		return
//	}
func InOwnNetwork(t testing.TB) bool {
	t.Helper()
	ip := NeedProgram(t, "ip", "iproute2")
	if isolated() {
		mustRun(t, ip, "link", "set", "lo", "up")
		return true
	}

	args := append(unshareFlags(t), os.Args[0])
	again := exec.CommandContext(t.Context(), "unshare", append(args, flagsToRepeat(t)...)...)
	again.Env = append(os.Environ(), outerNetwork+"="+networkOf("self"), "CYCLONEDDS_URI=", "ROS_DOMAIN_ID=")
	again.WaitDelay = time.Second
	output, err := again.CombinedOutput()
	_, benchmark := t.(*testing.B)
	switch {
	case err != nil:
		t.Fatalf("in its own network: %v\n%s", err, output)
	case benchmark:
		fmt.Printf("%s", output)
		t.SkipNow() // this process has measured nothing
	case bytes.Contains(output, []byte("--- SKIP: "+t.Name()+" ")):
		t.Skipf("in its own network:\n%s", output)
	case !bytes.Contains(output, []byte("--- PASS: "+t.Name()+" ")):
		t.Fatalf("it did not run in its own network:\n%s", output)
	}
	t.Logf("in its own network:\n%s", output)
	return false
}

// NeedOwnNetwork ends a test that has not been through InOwnNetwork.
func NeedOwnNetwork(t testing.TB) {
	t.Helper()
	if !isolated() {
		t.Fatal("this would use the machine's network: start the test with rig.InOwnNetwork")
	}
}

func isolated() bool {
	outer := os.Getenv(outerNetwork)
	return outer != "" && outer != networkOf("self")
}

// networkOf identifies a process's network namespace.
func networkOf(process string) string {
	name, _ := os.Readlink("/proc/" + process + "/ns/net") // without namespaces, unshare fails
	return name
}

func unshareFlags(t testing.TB) []string {
	t.Helper()
	unshare := NeedProgram(t, "unshare", "util-linux")
	flags := []string{"--net"}
	if os.Geteuid() != 0 {
		flags = append(flags, "--map-root-user")
	}
	output, err := exec.CommandContext(t.Context(), unshare, append(flags, "true")...).CombinedOutput()
	if err != nil {
		Missing(t, "cannot make a network namespace, which needs root or user namespaces: %v: %s", err, output)
	}
	return flags
}

// flagsToRepeat selects only t, and passes on the flags that the test's package defines.
func flagsToRepeat(t testing.TB) []string {
	levels := strings.Split(t.Name(), "/")
	for i, level := range levels {
		levels[i] = "^" + regexp.QuoteMeta(level) + "$"
	}
	pattern := strings.Join(levels, "/")
	flags := []string{"-test.v", "-test.run=" + pattern}
	if _, benchmark := t.(*testing.B); benchmark {
		flags = []string{"-test.run=^$", "-test.bench=" + pattern}
	}
	if test, ok := t.(*testing.T); ok {
		// The second run must time out first, or its stacks are lost.
		deadline, limited := test.Deadline()
		if limited {
			flags = append(flags, "-test.timeout="+(time.Until(deadline)*9/10).String())
		}
	}
	flag.Visit(func(f *flag.Flag) {
		switch f.Name {
		case "test.short", "test.benchtime", "test.benchmem":
		default:
			if strings.HasPrefix(f.Name, "test.") {
				return
			}
		}
		flags = append(flags, "-"+f.Name+"="+f.Value.String())
	})
	return flags
}

// A Neighbour is a second network namespace, like another machine on the same cable.
type Neighbour struct {
	// Interface is the test's end of the cable, at 192.168.123.1. The other is at 192.168.123.2.
	Interface string
	pid       string
}

// NewNeighbour joins a new namespace to the test's own by a veth pair, which carries multicast.
func NewNeighbour(t testing.TB) *Neighbour {
	t.Helper()
	NeedOwnNetwork(t)
	ip := NeedProgram(t, "ip", "iproute2")
	NeedProgram(t, "nsenter", "util-linux")

	// The namespace lasts until cat's input closes. Its echo shows that unshare has finished.
	holder := exec.CommandContext(t.Context(), "unshare", "--net", "cat")
	input, err := holder.StdinPipe()
	Must(t, err)
	echo, err := holder.StdoutPipe()
	Must(t, err)
	Must(t, holder.Start())
	t.Cleanup(func() { _ = holder.Wait() }) // the end of the test has killed it
	_, err = input.Write([]byte{'\n'})
	Must(t, err)
	_, err = echo.Read(make([]byte, 1))
	Must(t, err)

	n := &Neighbour{Interface: "veth0", pid: strconv.Itoa(holder.Process.Pid)}
	output, err := exec.CommandContext(t.Context(), ip,
		"link", "add", n.Interface, "type", "veth", "peer", "name", "veth1", "netns", n.pid).CombinedOutput()
	if err != nil {
		Missing(t, "cannot make a veth pair: %v: %s", err, output)
	}
	mustRun(t, ip, "address", "add", "192.168.123.1/24", "dev", n.Interface)
	mustRun(t, ip, "link", "set", n.Interface, "up")
	mustRun(t, n.Command(ip, "address", "add", "192.168.123.2/24", "dev", "veth1")...)
	mustRun(t, n.Command(ip, "link", "set", "veth1", "up")...)
	mustRun(t, n.Command(ip, "link", "set", "lo", "up")...)
	awaitLink(t, ip, "link", "show", n.Interface)
	awaitLink(t, n.Command(ip, "link", "show", "veth1")...)
	return n
}

// awaitLink waits for the kernel to mark a link as running, since Fast DDS ignores it until then.
func awaitLink(t testing.TB, show ...string) {
	t.Helper()
	for range 500 {
		if strings.Contains(mustRun(t, show...), "state UP") {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	t.Fatalf("%s: the link did not come up", strings.Join(show, " "))
}

// Command returns a command line that runs the given one in the neighbour's network.
func (n *Neighbour) Command(command ...string) []string {
	return append([]string{"nsenter", "--net", "--target", n.pid, "--"}, command...)
}

func mustRun(t testing.TB, command ...string) string {
	t.Helper()
	output, err := exec.CommandContext(t.Context(), command[0], command[1:]...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v: %s", strings.Join(command, " "), err, output)
	}
	return string(output)
}
