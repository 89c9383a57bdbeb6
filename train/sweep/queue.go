package sweep

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	streamName = "SUREFOOT_JOBS"
	bucketName = "surefoot-results"
	// lease is how long a worker may be silent before its job goes to another.
	lease = 10 * time.Second
)

// A job's subject is surefoot.jobs.LANE.ID. The two lanes keep jobs that start a program
// from the workers that may not.
const (
	subjectPrefix = "surefoot.jobs."
	builtInLane   = "builtin"
	externalLane  = "external"
)

func (j job) subject() string {
	lane := builtInLane
	if j.external {
		lane = externalLane
	}
	return subjectPrefix + lane + "." + j.ID
}

// queue is a connection to the jobs and their results.
type queue struct {
	conn    *nats.Conn
	js      jetstream.JetStream
	stream  jetstream.Stream
	results jetstream.ObjectStore
}

// dial makes whatever the server lacks, so that a worker may come before any sweep.
func dial(ctx context.Context, s Server) (*queue, error) {
	options := []nats.Option{nats.Name("surefoot"), nats.MaxReconnects(-1), nats.Token(s.Token)}
	if s.Credentials != "" {
		options = append(options, nats.UserCredentials(s.Credentials))
	}
	conn, err := nats.Connect(s.URL, options...)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to the NATS server: %w", err)
	}
	q := &queue{conn: conn}
	q.js, err = jetstream.New(conn)
	if err == nil {
		q.stream, q.results, err = q.declare(ctx)
	}
	if err != nil {
		conn.Close()
		return nil, fmt.Errorf("cannot set up the queue (is JetStream on?): %w", err)
	}
	return q, nil
}

// closedError is nil unless the connection has ended for good.
func (q *queue) closedError() error {
	if !q.conn.IsClosed() {
		return nil
	}
	return errors.Join(errors.New("the server closed the connection"), q.conn.LastError())
}

// declare makes the stream and the bucket, unless they exist. Their handles hold only
// names, so earlier ones work again once a server that lost them has them back.
func (q *queue) declare(ctx context.Context) (jetstream.Stream, jetstream.ObjectStore, error) {
	stream, err := q.js.CreateOrUpdateStream(ctx, jetstream.StreamConfig{
		Name:      streamName,
		Subjects:  []string{subjectPrefix + ">"},
		Retention: jetstream.WorkQueuePolicy,
	})
	if err != nil {
		return nil, nil, err
	}
	results, err := q.js.CreateOrUpdateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: bucketName})
	return stream, results, err
}

// consumer returns the one that all workers of a lane share, and makes it if need be.
func (q *queue) consumer(ctx context.Context, lane string) (jetstream.Consumer, error) {
	return q.stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
		Durable:       lane,
		FilterSubject: subjectPrefix + lane + ".*",
		AckWait:       lease,
		MaxAckPending: -1, // no limit
	})
}

// restoreLane makes a lane again if the server has lost it, and reports whether it had.
func (q *queue) restoreLane(ctx context.Context, lane string) (lost bool, _ error) {
	_, err := q.js.Consumer(ctx, streamName, lane)
	if !errors.Is(err, jetstream.ErrStreamNotFound) && !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return false, err
	}
	if _, _, err := q.declare(ctx); err != nil {
		return true, err
	}
	_, err = q.consumer(ctx, lane)
	return true, err
}

// finish takes a job off the queue. An acknowledgement names only a position, at
// which a server that has lost its queue since the delivery may hold another job.
func (q *queue) finish(ctx context.Context, m jetstream.Msg, position uint64) error {
	held, err := q.stream.GetMsg(ctx, position)
	gone := errors.Is(err, jetstream.ErrMsgNotFound)
	replaced := err == nil && held.Subject != m.Subject()
	if gone || replaced {
		return nil
	}
	return m.Ack()
}

// submit queues a job, unless it is queued or done. A worker stores a result before
// it lets go of the job, so looking in this order misses neither.
func (q *queue) submit(ctx context.Context, j job) error {
	if _, err := q.stream.GetLastMsgForSubject(ctx, j.subject()); !errors.Is(err, jetstream.ErrMsgNotFound) {
		return err // nil if it is queued
	}
	if _, err := q.results.GetInfo(ctx, j.ID); !errors.Is(err, jetstream.ErrObjectNotFound) {
		return err // nil if it is done
	}
	payload, err := json.Marshal(j)
	if err != nil {
		return err
	}
	_, err = q.js.Publish(ctx, j.subject(), payload)
	return err
}
