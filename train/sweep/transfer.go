package sweep

import (
	"context"
	"fmt"
	"time"
)

// transferTime is how long a result may take to travel. Without a deadline of ours,
// nats.go allows 5 s whatever the size.
func transferTime(bytes uint64) time.Duration {
	const slowestLink = 16 << 10 // bytes a second
	return time.Minute + time.Duration(bytes/slowestLink)*time.Second
}

func (q *queue) upload(ctx context.Context, name string, archive []byte) error {
	ctx, cancel := context.WithTimeout(ctx, transferTime(uint64(len(archive))))
	defer cancel()
	_, err := q.results.PutBytes(ctx, name, archive)
	return err
}

func (q *queue) download(ctx context.Context, name string, size uint64) ([]byte, error) {
	limit := transferTime(size)
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("its %d bytes did not arrive in %v", size, limit))
	defer cancel()
	type reply struct {
		archive []byte
		err     error
	}
	// A read that waits for data heeds the deadline but no cancellation, so it must not hold up Ctrl-C.
	replies := make(chan reply, 1)
	go func() {
		archive, err := q.results.GetBytes(ctx, name)
		replies <- reply{archive, err}
	}()
	select {
	case r := <-replies:
		return r.archive, r.err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}
