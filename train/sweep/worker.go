package sweep

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/surefoot-robotics/surefoot/export"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/train"
)

const (
	maxTries = 3
	// scoringSeed gives every run the same episodes, and others than eval's.
	scoringSeed = 3_000_000
)

// Worker trains jobs from a server's queue.
type Worker struct {
	// Jobs is how many it runs at once.
	Jobs int
	// AllowExternal lets a job start its simulator's program, and so lets whoever can
	// reach the queue run any program as this user.
	AllowExternal bool
	// Log hears of each job; nil is slog's default.
	Log *slog.Logger
}

// Serve works until ctx ends, which is no error. It hands unfinished jobs back.
func (w Worker) Serve(ctx context.Context, s Server) error {
	if w.Jobs < 1 || w.Jobs > 1024 {
		return errors.New("a worker runs 1 to 1024 jobs at once")
	}
	if w.Log == nil {
		w.Log = slog.Default()
	}
	q, err := dial(ctx, s)
	if err != nil {
		return err
	}
	defer q.conn.Close()
	lanes := make([]jetstream.Consumer, 1, 2)
	if w.AllowExternal {
		lanes = lanes[:2]
	}
	for i := range lanes {
		if lanes[i], err = q.consumer(ctx, i == 1); err != nil {
			return err
		}
	}
	q.conn.SetDisconnectErrHandler(func(_ *nats.Conn, err error) {
		if err != nil { // it is nil when the worker itself hangs up
			w.Log.Warn("lost the server; reconnecting", "error", err)
		}
	})
	q.conn.SetReconnectHandler(func(*nats.Conn) { w.Log.Info("reconnected to the server") })
	w.Log.Info("waiting for jobs")
	var wg sync.WaitGroup
	wg.Go(func() { w.keepLanes(ctx, q, len(lanes)) })
	for range w.Jobs {
		wg.Go(func() { w.pull(ctx, q, lanes) })
	}
	wg.Wait()
	if q.conn.IsClosed() {
		return errors.Join(errors.New("the server closed the connection"), q.conn.LastError())
	}
	return nil
}

// keepLanes puts back what the server loses: each sweep's embedded server starts
// empty. A pull cannot be relied on to tell a lane that is gone from one with no jobs.
func (w Worker) keepLanes(ctx context.Context, q *queue, lanes int) {
	for !q.conn.IsClosed() {
		select {
		case <-time.After(time.Second):
		case <-ctx.Done():
			return
		}
		for i := 0; i < lanes && q.conn.IsConnected(); i++ {
			external := i == 1
			lost, err := q.restoreLane(ctx, external)
			switch {
			case ctx.Err() != nil:
				return
			case err != nil:
				w.Log.Warn("cannot reach the queue; trying again", "lane", lane(external), "error", err)
			case lost:
				w.Log.Info("set the queue up again, since the server had lost it", "lane", lane(external))
			}
		}
	}
}

// pull stays with a lane for as long as it has jobs.
func (w Worker) pull(ctx context.Context, q *queue, lanes []jetstream.Consumer) {
	const wait = 250 * time.Millisecond
	for i := 0; ctx.Err() == nil && !q.conn.IsClosed(); {
		start := time.Now()
		if m, err := lanes[i].Next(jetstream.FetchMaxWait(wait)); err != nil {
			i = (i + 1) % len(lanes)
			time.Sleep(wait - time.Since(start)) // a server that is away refuses at once
		} else if err := w.handle(ctx, q, m); err != nil {
			w.Log.Warn("job handed back", "job", m.Subject(), "error", err)
			_ = m.Nak() // or else its lease runs out
		}
	}
}

func (w Worker) handle(ctx context.Context, q *queue, m jetstream.Msg) error {
	var j job
	about, err := m.Metadata()
	if err != nil || json.Unmarshal(m.Data(), &j) != nil || j.ID == "" {
		w.Log.Warn("dropped a message that is no job", "subject", m.Subject())
		return m.Term()
	}
	if _, err := q.results.GetInfo(ctx, j.ID); err == nil {
		return q.finish(ctx, m, about.Sequence.Stream)
	}
	defer keepLease(m)()
	w.Log.Info("job started", "job", j.ID, "try", about.NumDelivered)
	var archive []byte
	if about.NumDelivered > maxTries {
		err = fmt.Errorf("its workers stopped or died in %d tries", maxTries)
	} else {
		archive, err = w.run(ctx, j)
	}
	if err != nil && (ctx.Err() != nil || about.NumDelivered < maxTries) {
		return err
	} else if err != nil {
		archive, err = pack(outcome{Version: formatVersion, Error: err.Error()}, "")
	}
	if err == nil {
		err = q.upload(ctx, j.ID, archive)
	}
	if err != nil {
		return err
	}
	w.Log.Info("job ended", "job", j.ID)
	return q.finish(ctx, m, about.Sequence.Stream)
}

func keepLease(m jetstream.Msg) (stop func()) {
	done := make(chan struct{})
	go func() {
		for ticks := time.Tick(lease / 5); ; {
			select {
			case <-ticks:
				_ = m.InProgress() // a lost lease costs only a repeated run
			case <-done:
				return
			}
		}
	}()
	return func() { close(done) }
}

// run trains, exports and scores, and returns the archive of the result.
func (w Worker) run(ctx context.Context, j job) ([]byte, error) {
	if j.Version != formatVersion {
		return nil, fmt.Errorf("the job has format %d, and the worker reads %d", j.Version, formatVersion)
	}
	dir, err := os.MkdirTemp("", "surefoot-job-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	task, err := w.load(j, filepath.Join(dir, "task.yaml"))
	if err != nil {
		return nil, err
	}
	run, model := filepath.Join(dir, "run"), filepath.Join(dir, "policy.onnx")
	if _, err := train.Run(ctx, task, run, train.Options{}); err != nil {
		return nil, err
	}
	if _, err := export.RunWith(ctx, run, model, export.Options{Window: policyfile.WindowOff}); err != nil {
		return nil, err
	}
	// The run's own task names no belief if the policy learned one.
	if task, err = train.LoadTask(filepath.Join(run, "task.yaml")); err != nil {
		return nil, err
	}
	score, err := rollout.Evaluate(ctx, model, task.Sim, j.Episodes, scoringSeed)
	if err != nil {
		return nil, err
	}
	return pack(outcome{Version: formatVersion, Return: score.ReturnMean, Catastrophes: score.Catastrophes}, run)
}

// load judges a job by its own task, whichever lane it came in.
func (w Worker) load(j job, path string) (train.Task, error) {
	task, err := decodeTask(j.Task)
	if err == nil && isExternal(task) && !w.AllowExternal {
		err = errors.New("the worker may not start an external simulator")
	}
	if err == nil {
		err = os.WriteFile(path, []byte(j.Task), 0o600)
	}
	if err != nil {
		return task, err
	}
	return train.LoadTask(path)
}
