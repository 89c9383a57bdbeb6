package sweep

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	streamName = "SUREFOOT_JOBS"
	bucketName = "surefoot-results"
	// lease is how long a worker may be silent before its job goes to another.
	lease = 10 * time.Second
)

// Server is a NATS server with JetStream.
type Server struct {
	URL string
	// Token, or else the file Credentials, lets a client in.
	Token, Credentials string
}

// queue is a connection to the jobs and their results.
type queue struct {
	conn    *nats.Conn
	js      jetstream.JetStream
	stream  jetstream.Stream
	results jetstream.ObjectStore
}

// dial makes whatever the server lacks, so that a worker may come before any sweep.
func dial(ctx context.Context, s Server) (q *queue, err error) {
	options := []nats.Option{nats.Name("surefoot"), nats.MaxReconnects(-1), nats.Token(s.Token)}
	if s.Credentials != "" {
		options = append(options, nats.UserCredentials(s.Credentials))
	}
	q = &queue{}
	if q.conn, err = nats.Connect(s.URL, options...); err != nil {
		return nil, fmt.Errorf("cannot connect to the NATS server: %w", err)
	}
	q.js, err = jetstream.New(q.conn)
	if err == nil {
		q.stream, q.results, err = q.declare(ctx)
	}
	if err != nil {
		q.conn.Close()
		return nil, fmt.Errorf("cannot set up the queue (is JetStream on?): %w", err)
	}
	return q, nil
}

// declare makes the stream and the bucket, unless they exist. Their handles hold only
// names, so earlier ones work again once a server that lost them has them back.
func (q *queue) declare(ctx context.Context) (jetstream.Stream, jetstream.ObjectStore, error) {
	stream, err := q.js.CreateOrUpdateStream(ctx, jetstream.StreamConfig{
		Name: streamName, Subjects: []string{"surefoot.jobs.>"}, Retention: jetstream.WorkQueuePolicy,
	})
	if err != nil {
		return nil, nil, err
	}
	results, err := q.js.CreateOrUpdateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: bucketName})
	return stream, results, err
}

// lane keeps jobs that start a program from the workers that may not.
func lane(external bool) string {
	if external {
		return "external"
	}
	return "builtin"
}

func (q *queue) consumer(ctx context.Context, external bool) (jetstream.Consumer, error) {
	return q.stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
		Durable: lane(external), FilterSubject: "surefoot.jobs." + lane(external) + ".*", AckWait: lease, MaxAckPending: -1,
	})
}

// restoreLane makes a lane again if the server has lost it, and reports whether it had.
func (q *queue) restoreLane(ctx context.Context, external bool) (lost bool, _ error) {
	_, err := q.js.Consumer(ctx, streamName, lane(external))
	if !errors.Is(err, jetstream.ErrStreamNotFound) && !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return false, err
	}
	if _, _, err := q.declare(ctx); err != nil {
		return true, err
	}
	_, err = q.consumer(ctx, external)
	return true, err
}

// finish takes a job off the queue. An acknowledgement names only a position, at
// which a server that has lost its queue since the delivery may hold another job.
func (q *queue) finish(ctx context.Context, m jetstream.Msg, position uint64) error {
	held, err := q.stream.GetMsg(ctx, position)
	if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && held.Subject != m.Subject() {
		return nil
	}
	return m.Ack()
}

// submit queues a job, unless it is queued or done. A worker stores a result before
// it lets go of the job, so looking in this order misses neither.
func (q *queue) submit(ctx context.Context, j job) error {
	subject := "surefoot.jobs." + lane(j.external) + "." + j.ID
	if _, err := q.stream.GetLastMsgForSubject(ctx, subject); !errors.Is(err, jetstream.ErrMsgNotFound) {
		return err
	}
	if _, err := q.results.GetInfo(ctx, j.ID); !errors.Is(err, jetstream.ErrObjectNotFound) {
		return err
	}
	payload, err := json.Marshal(j)
	if err == nil {
		_, err = q.js.Publish(ctx, subject, payload)
	}
	return err
}

// embed starts a server. With no address it is on loopback, behind a token that nobody is told.
func embed(address, token, store string) (s Server, stop func(), err error) {
	if address == "" {
		address, token = "127.0.0.1:0", cmp.Or(token, rand.Text())
	}
	host, portText, err := net.SplitHostPort(address)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil {
		return s, nil, fmt.Errorf("the address to listen on must be HOST:PORT, not %q", address)
	}
	if token == "" && !net.ParseIP(host).IsLoopback() {
		return s, nil, fmt.Errorf("listening on %s needs a token, since it is no loopback address", address)
	}
	embedded, err := server.NewServer(&server.Options{
		Host: host, Port: cmp.Or(int(port), server.RANDOM_PORT), Authorization: token,
		NoSigs: true, NoLog: true, JetStream: true, StoreDir: store,
	})
	if err != nil {
		return s, nil, err
	}
	stop = func() { embedded.Shutdown(); embedded.WaitForShutdown() }
	if embedded.Start(); !embedded.ReadyForConnections(10 * time.Second) {
		stop()
		return s, nil, fmt.Errorf("cannot listen on %s: is the port in use?", address)
	}
	return Server{URL: embedded.ClientURL(), Token: token}, stop, nil
}
