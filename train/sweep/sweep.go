package sweep

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Options says where a sweep runs. None changes its result.
type Options struct {
	// Server holds the queue. With no URL one is embedded, behind Server.Token.
	Server Server
	// Listen is the embedded server's HOST:PORT, for workers to join. Any host but
	// loopback needs a token.
	Listen string
	// Jobs is how many runs this process trains at once. Zero leaves all to workers.
	Jobs int
	// Progress, if set, hears how many runs have ended: at the start, and after each.
	Progress func(ended, runs int)
	// Warn, if set, hears of a setting that may not be read as it was meant.
	Warn func(string)
}

// Run trains what dir lacks of a plan, and ranks it all. A run that keeps failing
// is listed in the result, and is tried again by the next call.
func Run(ctx context.Context, p Plan, dir string, o Options) (Result, error) {
	jobs, err := p.jobs(o.Warn)
	if err != nil {
		return Result{}, err
	}
	if o.Server.URL == "" && o.Listen == "" && o.Jobs == 0 {
		return Result{}, errors.New("with no jobs here, and no server for workers to join, nothing would train")
	}
	lock, err := lockFolder(dir, jobs)
	if err != nil {
		return Result{}, err
	}
	defer func() { _ = lock.Close() }()
	s := &sweep{Options: o, dir: dir, jobs: jobs, waiting: map[string]job{}, outcomes: map[string]outcome{}}
	for _, j := range jobs {
		if done, err := readOutcome(os.DirFS(s.folder(j))); err == nil {
			s.outcomes[j.ID] = done
		} else {
			s.waiting[j.ID] = j
		}
	}
	if len(s.waiting) > 0 {
		if err := s.train(ctx); err != nil {
			return Result{}, fmt.Errorf("%w; %d of %d runs are kept, and the same command resumes",
				err, len(s.outcomes), len(jobs))
		}
	}
	result := s.rank(p.Seeds)
	return result, writeJSON(filepath.Join(dir, "results.json"), result)
}

// sweep is one call of Run. Each job is either waiting or has an outcome.
type sweep struct {
	Options
	dir      string
	jobs     []job              // in the plan's order
	waiting  map[string]job     // by ID
	outcomes map[string]outcome // by ID
}

func (s *sweep) folder(j job) string { return filepath.Join(s.dir, "runs", j.name) }

// train queues the waiting jobs, and returns when each has an outcome.
func (s *sweep) train(ctx context.Context) error {
	embedded := s.Server.URL == ""
	if embedded {
		store := filepath.Join(s.dir, ".queue")
		if err := os.RemoveAll(store); err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(store) }()
		server, stop, err := embed(s.Listen, s.Server.Token, store)
		if err != nil {
			return err
		}
		defer stop()
		s.Server = server
	}
	q, err := dial(ctx, s.Server)
	if err != nil {
		return err
	}
	defer q.conn.Close()
	if err := s.submit(ctx, q); err != nil {
		return err
	}
	var wg sync.WaitGroup
	defer wg.Wait()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if s.Jobs != 0 {
		// Only a queue that is this sweep's own is trusted to start programs.
		allowExternal := embedded && s.needsExternal()
		w := Worker{Jobs: s.Jobs, AllowExternal: allowExternal, Log: slog.New(slog.DiscardHandler)}
		wg.Go(func() { cancel(w.Serve(ctx, s.Server)) })
	}
	if err := s.collect(ctx, q); err != nil {
		return err
	}
	return context.Cause(ctx)
}

// needsExternal reports whether a waiting job starts a simulator's program.
func (s *sweep) needsExternal() bool {
	for _, j := range s.waiting {
		if j.external {
			return true
		}
	}
	return false
}

// submit queues the jobs that are still waiting.
func (s *sweep) submit(ctx context.Context, q *queue) error {
	for _, j := range s.jobs {
		if _, waits := s.waiting[j.ID]; waits {
			if err := q.submit(ctx, j); err != nil {
				return err
			}
		}
	}
	return nil
}

// collect fetches results until no job is waiting. It polls, so that it misses nothing
// while the server is away.
func (s *sweep) collect(ctx context.Context, q *queue) error {
	const pollPeriod = 100 * time.Millisecond
	s.progress()
	var reconnectsHandled uint64
	var extraPause time.Duration
	for len(s.waiting) > 0 {
		select {
		case <-time.After(pollPeriod + extraPause):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		if err := q.closedError(); err != nil {
			return err
		}
		if !q.conn.IsConnected() {
			continue // or the wait for it would count as a slow listing
		}
		// A server that comes back may have lost its queue. After a failure, the next poll tries again.
		if reconnects := q.conn.Stats().Reconnects; reconnects != reconnectsHandled {
			if err := s.resubmit(ctx, q); err == nil {
				reconnectsHandled = reconnects
			}
		}
		start := time.Now()
		// An empty store and a lost request alike list nothing.
		stored, _ := q.results.List(ctx)
		extraPause = 10 * time.Since(start) // a large store is listed less often
		for _, object := range stored {
			if j, waits := s.waiting[object.Name]; waits {
				if err := s.fetch(ctx, q, j, object); err != nil {
					return fmt.Errorf("the result of %s: %w", j.name, err)
				}
			}
		}
	}
	return nil
}

// resubmit makes the queue again, if the server has lost it, and queues the waiting jobs.
func (s *sweep) resubmit(ctx context.Context, q *queue) error {
	if _, _, err := q.declare(ctx); err != nil {
		return err
	}
	return s.submit(ctx, q)
}

// fetch moves a job's result from the server into its folder.
func (s *sweep) fetch(ctx context.Context, q *queue, j job, object *jetstream.ObjectInfo) error {
	if object.Size > maxArchive {
		return fmt.Errorf("it is larger than %d bytes", maxArchive)
	}
	archive, err := q.download(ctx, j.ID, object.Size)
	if err != nil {
		return err
	}
	o, err := unpack(archive, s.folder(j))
	if err != nil {
		return err
	}
	s.outcomes[j.ID] = o
	delete(s.waiting, j.ID)
	s.progress()
	return q.results.Delete(ctx, j.ID)
}

func (s *sweep) progress() {
	if s.Progress != nil {
		s.Progress(len(s.outcomes), len(s.outcomes)+len(s.waiting))
	}
}
