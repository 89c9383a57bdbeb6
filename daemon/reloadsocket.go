package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"
)

// A connection to the reload socket asks for a reload. The answer is reloadDone,
// or else why it was refused.
const reloadDone = "ok"

// serveReloads answers one caller at a time, until stop.
func serveReloads(socket string, requests chan<- chan<- error) (stop func(), err error) {
	if socket == "" {
		return func() {}, nil
	}
	if info, err := os.Lstat(socket); err == nil && info.Mode().Type() == os.ModeSocket {
		_ = os.Remove(socket) // a killed run's; if it stays, Listen says so
	}
	listener, err := net.Listen("unix", socket)
	if err != nil {
		return nil, err
	}
	stopped := make(chan struct{})
	var serving sync.WaitGroup
	serving.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			answer := askForReload(requests, stopped)
			// A caller that has gone away needs no answer.
			_ = conn.SetDeadline(time.Now().Add(time.Second))
			_, _ = io.WriteString(conn, answer)
			_ = conn.Close()
		}
	})
	return func() {
		close(stopped)
		_ = listener.Close()
		serving.Wait()
	}, nil
}

func askForReload(requests chan<- chan<- error, stopped <-chan struct{}) string {
	outcome := make(chan error, 1)
	select {
	case requests <- outcome:
	case <-stopped:
		return errShuttingDown.Error()
	}
	select {
	case err := <-outcome:
		if err != nil {
			return err.Error()
		}
		return reloadDone
	case <-stopped:
		return errShuttingDown.Error()
	}
}

// Reload has the daemon at Options.ReloadSocket read its robot file again, and
// returns why it refused, if it did.
func Reload(ctx context.Context, socket string) error {
	const longestAnswer = 1 << 16
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if err != nil {
		return fmt.Errorf("cannot reach the daemon: %w", err)
	}
	defer func() { _ = conn.Close() }()
	stopWatching := context.AfterFunc(ctx, func() { _ = conn.Close() })
	defer stopWatching()
	answer, err := io.ReadAll(io.LimitReader(conn, longestAnswer))
	switch {
	case err != nil:
		return fmt.Errorf("the daemon did not answer: %w", err)
	case len(answer) == 0:
		return errors.New("the daemon ended before it answered")
	case string(answer) != reloadDone:
		return fmt.Errorf("the reload was refused, and the old config runs on: %s", answer)
	}
	return nil
}
