package output

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// Each message may be logged logBurst times at once, and then once a logInterval.
const (
	logBurst    = 30
	logInterval = 10 * time.Second
	logBacklog  = 256 // lines that wait for a slow reader
)

// NonBlockingLog returns a logger that neither floods nor blocks, and what flushes
// it. The next line of a message says how many like it were left out.
func NonBlockingLog(log *slog.Logger) (*slog.Logger, func()) {
	q := &logQueue{lines: make(chan logLine, logBacklog), budgets: map[string]*logBudget{}}
	drained := make(chan struct{})
	go func() {
		defer close(drained)
		for line := range q.lines {
			_ = line.handler.Handle(context.Background(), line.record) // there is nowhere to report it
		}
	}()
	flush := func() {
		q.mu.Lock()
		q.closed = true
		close(q.lines)
		q.mu.Unlock()
		select {
		case <-drained:
		case <-time.After(time.Second):
		}
	}
	return slog.New(queuedHandler{log.Handler(), q}), flush
}

type logLine struct {
	handler slog.Handler
	record  slog.Record
}

type logQueue struct {
	mu      sync.Mutex
	lines   chan logLine
	budgets map[string]*logBudget // by message, of which the code has a fixed few
	closed  bool
}

// logBudget limits the rate of one message. Each line moves paidUntil on by a logInterval.
type logBudget struct {
	paidUntil time.Time
	omitted   int
}

func (q *logQueue) add(line logLine) {
	q.mu.Lock()
	defer q.mu.Unlock()
	now := line.record.Time
	b := q.budgets[line.record.Message]
	if b == nil {
		b = &logBudget{}
		q.budgets[line.record.Message] = b
	}
	if b.paidUntil.Before(now) {
		b.paidUntil = now
	}
	overBudget := b.paidUntil.Sub(now) > (logBurst-1)*logInterval
	backlogFull := len(q.lines) == cap(q.lines)
	if q.closed || overBudget || backlogFull {
		b.omitted++
		return
	}
	if b.omitted > 0 {
		line.record.AddAttrs(slog.Int("omitted", b.omitted))
	}
	b.paidUntil = b.paidUntil.Add(logInterval)
	b.omitted = 0
	q.lines <- line
}

type queuedHandler struct {
	slog.Handler
	queue *logQueue
}

func (h queuedHandler) Handle(_ context.Context, r slog.Record) error {
	h.queue.add(logLine{h.Handler, r.Clone()})
	return nil
}

func (h queuedHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return queuedHandler{h.Handler.WithAttrs(attrs), h.queue}
}

func (h queuedHandler) WithGroup(name string) slog.Handler {
	return queuedHandler{h.Handler.WithGroup(name), h.queue}
}
