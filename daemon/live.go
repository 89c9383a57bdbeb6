package daemon

import (
	"embed"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"math"
	"net/http"
	"slices"
	"strconv"
	"sync"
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
var webFiles embed.FS

// live hands recent ticks to viewers. The loop and they share only atomic values.
type live struct {
	watchedUntil atomic.Pointer[time.Time]
	latest       atomic.Pointer[frameHistory]
	// encoding lets viewers take one processor at most.
	encoding sync.Mutex
}

// frameHistory is the latest frames, oldest first. It never changes once it has left the loop.
type frameHistory struct {
	labels []string
	frames []*frame
	taken  time.Time
}

// frame is one tick, as the web page draws it.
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

	encoded json.RawMessage // for whoever holds live.encoding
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

// wantsFrame reports whether someone is watching, and the last frame is old enough.
func (v *live) wantsFrame(now time.Time) bool {
	until := v.watchedUntil.Load()
	if until == nil || now.After(*until) {
		return false
	}
	history := v.latest.Load()
	return history == nil || now.Sub(history.taken) >= frameGap
}

// captureFrame takes a frame of the tick that has just ended, if one is wanted.
func (l *loop) captureFrame(command control.Command, start time.Time, took time.Duration) {
	if !l.live.wantsFrame(start) {
		return
	}
	estimate := l.controller.Estimate()
	f := &frame{
		Seq:      l.commands.last.Seq,
		Time:     l.clock.now().Seconds(),
		Tick:     took.Seconds(),
		Action:   numbers(command.Action),
		Readings: numbers(l.controller.Readings()),
		Mean:     numbers(estimate.Mean()),
		Std:      numbers(estimate.Std()),
	}
	if fear, ok := l.controller.Fear(); ok {
		f.Fear = new(number(fear))
	}
	if l.models.shadow.pilot != nil {
		f.Shadow = new(number(l.controller.Disagreement().Last))
	}
	l.live.add(f, l.controller.Labels(), start)
}

// add publishes a history that ends with f. Frames with other labels are left out of it.
func (v *live) add(f *frame, labels []string, taken time.Time) {
	next := &frameHistory{labels: labels, taken: taken}
	old := v.latest.Load()
	if old != nil && slices.Equal(old.labels, labels) {
		firstKept := max(len(old.frames)-keptFrames+1, 0)
		// Clip makes append copy, since viewers may be reading the old frames.
		next.frames = slices.Clip(old.frames[firstKept:])
	}
	next.frames = append(next.frames, f)
	v.latest.Store(next)
}

// encodedFrames encodes each frame once, whatever the number of viewers.
func (v *live) encodedFrames(history *frameHistory) []json.RawMessage {
	v.encoding.Lock()
	defer v.encoding.Unlock()
	var frames []json.RawMessage
	for _, f := range history.frames {
		if f.encoded == nil {
			f.encoded = encode(f)
			// At a real-time priority on one CPU, nothing else would let the loop in.
			time.Sleep(time.Microsecond)
		}
		frames = append(frames, f.encoded)
	}
	return frames
}

// write gives the frames as they are: json.Marshal would go through them again.
// A viewer that has gone away needs no error. The route's released name for them is "reel".
func (v *live) write(w io.Writer, out *outbox) {
	fmt.Fprintf(w, `{"status":%s,"connected":%t,"reel":`, encode(out.status.Load()), out.connected.Load())
	history := v.latest.Load()
	if history == nil {
		fmt.Fprint(w, "null}")
		return
	}
	fmt.Fprintf(w, `{"labels":%s,"frames":[`, encode(history.labels))
	for i, frame := range v.encodedFrames(history) {
		if i > 0 {
			fmt.Fprint(w, ",")
		}
		_, _ = w.Write(frame)
	}
	fmt.Fprint(w, "]}}")
}

func (v *live) route(routes *http.ServeMux, out *outbox) {
	files, _ := fs.Sub(webFiles, "page") // the name is valid
	routes.HandleFunc("GET /", func(w http.ResponseWriter, r *http.Request) {
		const policy = "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'"
		w.Header().Set("Content-Security-Policy", policy)
		http.FileServerFS(files).ServeHTTP(w, r)
	})
	routes.HandleFunc("GET /live.json", func(w http.ResponseWriter, _ *http.Request) {
		v.watchedUntil.Store(new(time.Now().Add(watchedFor)))
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "no-store")
		v.write(w, out)
	})
}
