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
	if q.js, err = jetstream.New(q.conn); err == nil {
		q.stream, err = q.js.CreateOrUpdateStream(ctx, jetstream.StreamConfig{
			Name: streamName, Subjects: []string{"surefoot.jobs.>"}, Retention: jetstream.WorkQueuePolicy,
		})
	}
	if err == nil {
		q.results, err = q.js.CreateOrUpdateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: bucketName})
	}
	if err != nil {
		q.conn.Close()
		return nil, fmt.Errorf("cannot set up the queue (is JetStream on?): %w", err)
	}
	return q, nil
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
