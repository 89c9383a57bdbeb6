package daemon

import (
	"context"

	"github.com/spf13/afero"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
)

// host is the machine under a daemon. The simulation in the tests replaces it.
type host struct {
	dial     func(context.Context, mqtt.Options) (connection, error)
	newTimer func() (*timer, error)
	// disk holds the state and the recordings.
	disk afero.Fs
	// freeSpace is nil to ask the real disk.
	freeSpace func(dir string) (int64, error)
}

// connection is what the daemon uses of an mqtt.Conn.
type connection interface {
	Send(ctx context.Context, topic string, payload []byte) error
	Post(mqtt.Message)
	Deliver(context.Context, mqtt.Message) error
	Sync(context.Context) error
	Done() <-chan struct{}
	Err() error
	Close()
	Abort()
}

func realHost() *host {
	dial := func(ctx context.Context, o mqtt.Options) (connection, error) { return mqtt.Dial(ctx, o) }
	return &host{dial: dial, newTimer: newFineTimer, disk: afero.NewOsFs()}
}
