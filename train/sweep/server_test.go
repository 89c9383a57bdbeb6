package sweep

import (
	"bytes"
	"context"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const tinyTask = "env: pendulum\nsteps: 256\nnetwork: {hidden: [2]}\n"

// patient returns a context that ends a test which would otherwise wait for ever.
func patient(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

// emptyServer starts a server with nothing in its store.
func emptyServer(t *testing.T, address string) (Server, func()) {
	s, stop, err := embed(address, "", t.TempDir())
	rig.Must(t, err)
	t.Cleanup(stop)
	return s, stop
}

func connect(t *testing.T, s Server) *queue {
	q, err := dial(t.Context(), s)
	rig.Must(t, err)
	t.Cleanup(q.conn.Close)
	return q
}

// journal is a worker's log.
type journal struct {
	mu   sync.Mutex
	text strings.Builder
}

func (j *journal) Write(line []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.Write(line)
}

func (j *journal) await(t *testing.T, words string) {
	t.Helper()
	rig.Eventually(t, "the log to say "+words, func() bool {
		j.mu.Lock()
		defer j.mu.Unlock()
		return strings.Contains(j.text.String(), words)
	})
}

func TestAWorkerOutlivesAnEmbeddedServer(t *testing.T) {
	address := rig.FreeAddress(t)
	first, stop := emptyServer(t, address)
	var log journal
	var wg sync.WaitGroup
	t.Cleanup(wg.Wait)
	wg.Go(func() {
		worker := Worker{Jobs: 1, Log: slog.New(slog.NewTextHandler(&log, nil))}
		if err := worker.Serve(t.Context(), first); err != nil {
			t.Error(err)
		}
	})
	log.await(t, "waiting for jobs")
	stop()
	r, err := Run(patient(t), smallPlan(t, tinyTask), t.TempDir(), Options{Listen: address})
	if err != nil || len(r.Ranking) != 1 || len(r.Ranking[0].Returns) != 2 {
		t.Fatalf("got %+v, %v", r, err)
	}
	for _, words := range []string{"lost the server", "reconnected", "set the queue up again"} {
		log.await(t, words)
	}
}

func TestASweepQueuesItsJobsAgainOnAServerThatLostThem(t *testing.T) {
	address := rig.FreeAddress(t)
	first, stop := emptyServer(t, address)
	var wg sync.WaitGroup
	t.Cleanup(wg.Wait)
	replaceServer := func(ended, _ int) {
		if ended > 0 {
			return
		}
		stop()
		second, _ := emptyServer(t, address)
		wg.Go(func() { _ = Worker{Jobs: 1, Log: slog.New(slog.DiscardHandler)}.Serve(t.Context(), second) })
	}
	r, err := Run(patient(t), smallPlan(t, tinyTask), t.TempDir(), Options{Server: first, Progress: replaceServer})
	if err != nil || len(r.Ranking) != 1 || len(r.Ranking[0].Returns) != 2 {
		t.Errorf("got %+v, %v", r, err)
	}
}

// delivery is a job's message, which notes its acknowledgement.
type delivery struct {
	jetstream.Msg
	subject      string
	acknowledged bool
}

func (d *delivery) Subject() string { return d.subject }

func (d *delivery) Ack() error {
	d.acknowledged = true
	return nil
}

func TestAJobFromALostQueueDoesNotAcknowledgeAnother(t *testing.T) {
	s, _ := emptyServer(t, "")
	q := connect(t, s)
	rig.Must(t, q.submit(t.Context(), job{ID: "new"}))
	for id, want := range map[string]bool{"old": false, "new": true} {
		m := &delivery{subject: "surefoot.jobs.builtin." + id}
		rig.Must(t, q.finish(t.Context(), m, 1))
		if m.acknowledged != want {
			t.Errorf("the %s job was acknowledged: %v", id, m.acknowledged)
		}
	}
}

func TestAResultTravelsForLongerThanTheClientsDefaultTimeout(t *testing.T) {
	s, _ := emptyServer(t, "")
	q := connect(t, s)
	hasty, err := jetstream.New(q.conn, jetstream.WithDefaultTimeout(time.Nanosecond))
	rig.Must(t, err)
	q.results, err = hasty.ObjectStore(patient(t), bucketName)
	rig.Must(t, err)
	archive := bytes.Repeat([]byte("result"), 200_000)
	rig.Must(t, q.upload(t.Context(), "job", archive))
	got, err := q.download(t.Context(), "job", uint64(len(archive)))
	if err != nil || !bytes.Equal(got, archive) {
		t.Errorf("got %d of %d bytes, %v", len(got), len(archive), err)
	}
}
