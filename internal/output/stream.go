package output

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// patience limits the waits for a pipe's reader.
type patience struct {
	toOpen time.Duration // a shell may start the reader just after the writer
	toRead time.Duration // for each pause in its reading
}

var defaultPatience = patience{toOpen: 2 * time.Second, toRead: 20 * time.Second}

// stream is a pipe or a character device, opened so that no call blocks. It does not
// use os.File, whose deadlines do not cover a named pipe on every system.
type stream struct {
	fd       int
	patience patience
}

func writeStream(path string, p patience, produce func(w io.Writer) error) error {
	s, err := openStream(path, p)
	if err != nil {
		return cannotWrite(path, err)
	}
	err = produce(namedWriter{path, s})
	return errors.Join(err, cannotWrite(path, unix.Close(s.fd)))
}

// openStream waits for a pipe to have a reader. Until then, opening it gives ENXIO.
func openStream(path string, p patience) (stream, error) {
	deadline := time.Now().Add(p.toOpen)
	for {
		fd, err := unix.Open(path, unix.O_WRONLY|unix.O_NONBLOCK|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
		if !errors.Is(err, unix.ENXIO) || !isPipe(path) {
			return stream{fd, p}, err
		}
		if time.Now().After(deadline) {
			return stream{}, errors.New("it is a pipe that nothing reads; start its reader first")
		}
		time.Sleep(10 * time.Millisecond)
	}
}

func isPipe(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode()&fs.ModeNamedPipe != 0
}

func (s stream) Write(data []byte) (written int, _ error) {
	for written < len(data) {
		n, err := unix.Write(s.fd, data[written:])
		written += max(n, 0)
		if errors.Is(err, unix.EAGAIN) {
			err = s.awaitRoom()
		}
		if err != nil && !errors.Is(err, unix.EINTR) {
			return written, err
		}
	}
	return written, nil
}

func (s stream) awaitRoom() error {
	writable := []unix.PollFd{{Fd: int32(s.fd), Events: unix.POLLOUT}}
	deadline := time.Now().Add(s.patience.toRead)
	for {
		milliseconds := max(0, time.Until(deadline).Milliseconds())
		ready, err := unix.Poll(writable, int(milliseconds))
		switch {
		case errors.Is(err, unix.EINTR): // a signal must not start the wait again
		case err == nil && ready == 0:
			return fmt.Errorf("its reader has taken nothing for %v", s.patience.toRead)
		default:
			return err
		}
	}
}
