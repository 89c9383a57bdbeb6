package rig

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Patience bounds each wait for something that must happen.
const Patience = 20 * time.Second

// Mosquitto is a broker on a free loopback port, which ends with the test.
type Mosquitto struct {
	URL     string
	Process *os.Process

	t               testing.TB
	address, config string
}

// given holds the addresses that FreeAddress has returned.
var given sync.Map

// FreeAddress returns a loopback address that nothing listens on. Its port is below
// those that Linux gives to outgoing connections, so none of them takes it meanwhile.
func FreeAddress(t testing.TB) string {
	t.Helper()
	// A child that was forked now would keep the probe listening.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	for range 100 {
		address := fmt.Sprint("127.0.0.1:", 12_000+rand.IntN(20_000))
		if _, again := given.LoadOrStore(address, true); again {
			continue
		}
		if probe, err := net.Listen("tcp", address); err == nil {
			Must(t, probe.Close())
			return address
		}
	}
	t.Fatal("no loopback port is free")
	return ""
}

// StartMosquitto starts an open broker. settings are more lines for its config file.
func StartMosquitto(t testing.TB, settings string) *Mosquitto {
	t.Helper()
	return StartMosquittoWith(t, "listener 1883 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"+settings)
}

// StartMosquittoWith starts a broker from a whole config, whose listener on port 1883 is moved to a free one.
func StartMosquittoWith(t testing.TB, config string) *Mosquitto {
	t.Helper()
	m := &Mosquitto{t: t, address: FreeAddress(t)}
	m.URL = "tcp://" + m.address
	_, port, _ := net.SplitHostPort(m.address)
	m.config = Write(t, filepath.Join(t.TempDir(), "mosquitto.conf"),
		"user root\n"+strings.Replace(config, "listener 1883", "listener "+port, 1)+"\n")
	m.Start()
	t.Cleanup(m.Stop)
	return m
}

// Start starts a stopped broker again, on the same port.
func (m *Mosquitto) Start() {
	m.t.Helper()
	cmd := exec.Command(NeedProgram(m.t, "mosquitto", "mosquitto"), "-c", m.config)
	Must(m.t, cmd.Start())
	m.Process = cmd.Process
	Eventually(m.t, "Mosquitto to listen", func() bool {
		conn, err := net.Dial("tcp", m.address)
		return err == nil && conn.Close() == nil
	})
}

// Stop kills the broker, if it runs.
func (m *Mosquitto) Stop() {
	_ = m.Process.Kill()
	_, _ = m.Process.Wait()
}

// Eventually polls another process until done.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", Patience, what)
		}
	}
}
