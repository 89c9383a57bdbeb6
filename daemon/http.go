package daemon

import (
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"
)

const (
	maxHTTPConnections = 32
	// stalledAfter is three of the loop's reports.
	stalledAfter = 3 * time.Second
)

// serveHTTP returns what closes the server. Every route is read-only, and reads
// only what the loop has already handed over.
func serveHTTP(address string, out *outbox, m *metrics, view *live, log *slog.Logger) (stop func(), err error) {
	if address == "" {
		return func() {}, nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(m.registry(), promhttp.HandlerOpts{DisableCompression: true}))
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { health(w, out) })
	view.route(routes, out)
	server := &http.Server{
		Handler:        routes,
		MaxHeaderBytes: 16 << 10,
		ErrorLog:       slog.NewLogLogger(slog.DiscardHandler, slog.LevelError),
		ReadTimeout:    5 * time.Second,
		WriteTimeout:   10 * time.Second,
		IdleTimeout:    30 * time.Second,
	}
	go func() { _ = server.Serve(netutil.LimitListener(listener, maxHTTPConnections)) }()
	log.Info("serving HTTP", "address", listener.Addr().String())
	return func() { _ = server.Close() }, nil
}

// health says whether the daemon can do its job. A fault or a stop is part of that job.
func health(w http.ResponseWriter, out *outbox) {
	s := out.status.Load()
	code := http.StatusServiceUnavailable
	answer := map[string]any{"ok": false}
	switch {
	case s == nil || time.Since(s.made) > stalledAfter:
		answer["problem"] = "the loop is not running"
	case !out.connected.Load():
		answer["problem"] = "the broker is not connected"
	case s.StateError != "":
		answer["problem"] = "the state cannot be stored: " + s.StateError
	default:
		code = http.StatusOK
		answer["ok"] = true
	}
	if s != nil {
		answer["state"] = s.State
		answer["reason"] = s.Reason
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_, _ = w.Write(append(encode(answer), '\n'))
}
