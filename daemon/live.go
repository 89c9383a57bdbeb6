package daemon

import (
	"embed"
	"io/fs"
	"math"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

const (
	// The loop takes at most one frame in frameGap, and only within watchedFor of a request.
	frameGap   = 18 * time.Millisecond
	watchedFor = 3 * time.Second
	keptFrames = 32
)

//go:embed page
var page embed.FS

// live hands recent ticks to viewers. The loop and they share only atomic values.
type live struct {
	watchedUntil atomic.Pointer[time.Time]
	latest       atomic.Pointer[reel]
}

// A reel never changes once it has left the loop.
type reel struct {
	Labels []string `json:"labels"`
	Frames []*frame `json:"frames"`
	taken  time.Time
}

type frame struct {
	Seq      uint64   `json:"seq"`
	Time     float64  `json:"time"`
	Tick     float64  `json:"tick"` // seconds
	Readings []number `json:"readings"`
	Mean     []number `json:"mean"`
	Std      []number `json:"std"`
	Action   []number `json:"action"`
	Fear     *number  `json:"fear"`
	Shadow   *number  `json:"shadow"`
}

// number is null in JSON unless it is finite.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return strconv.AppendFloat(nil, float64(n), 'g', 6, 64), nil
}

func numbers[T float32 | float64](values []T) []number {
	out := make([]number, len(values))
	for i, x := range values {
		out[i] = number(x)
	}
	return out
}

// show takes a frame of the tick that has just ended, if anyone is watching.
func (l *loop) show(command control.Command, start time.Time, took time.Duration) {
	until, old := l.live.watchedUntil.Load(), l.live.latest.Load()
	if until == nil || start.After(*until) || old != nil && start.Sub(old.taken) < frameGap {
		return
	}
	estimate := l.controller.Estimate()
	f := &frame{
		Seq: l.commands.last.Seq, Time: l.clock.now().Seconds(), Tick: took.Seconds(), Action: numbers(command.Action),
		Readings: numbers(l.controller.Readings()), Mean: numbers(estimate.Mean()), Std: numbers(estimate.Std()),
	}
	if fear, ok := l.controller.Fear(); ok {
		f.Fear = new(number(fear))
	}
	if l.models.shadow.pilot != nil {
		f.Shadow = new(number(l.controller.Disagreement().Last))
	}
	next := &reel{Labels: l.cfg.Labels(), taken: start}
	if old != nil && slices.Equal(old.Labels, next.Labels) {
		next.Frames = slices.Clip(old.Frames[max(len(old.Frames)-keptFrames+1, 0):])
	}
	next.Frames = append(next.Frames, f)
	l.live.latest.Store(next)
}

func (v *live) route(routes *http.ServeMux, out *outbox) {
	files, _ := fs.Sub(page, "page") // the name is valid
	routes.HandleFunc("GET /", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'")
		http.FileServerFS(files).ServeHTTP(w, r)
	})
	routes.HandleFunc("GET /live.json", func(w http.ResponseWriter, _ *http.Request) {
		v.watchedUntil.Store(new(time.Now().Add(watchedFor)))
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "no-store")
		_, _ = w.Write(encode(map[string]any{"status": out.status.Load(), "connected": out.connected.Load(), "reel": v.latest.Load()}))
	})
}
