package daemon

import (
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestAPanicInTheTickSendsTheSafeActionAndFails(t *testing.T) {
	w, doomed, ended := newWorld(t, simulated), atomic.Bool{}, make(chan error)
	w.options.afterTick = func() {
		if doomed.Load() {
			panic("a bug")
		}
	}
	go func() { ended <- Run(t.Context(), w.cfg, w.options) }()
	w.status("standby")
	w.arm().drives(3)
	doomed.Store(true)
	w.Send("bot/clock", "")
	rig.Refused(t, <-ended, "panicked: a bug")
	if c := w.command("fault"); c.Action[0] != -1 {
		t.Errorf("got %+v", c)
	}
}

func TestTheSafeActionCanBeSentForADaemonThatIsGone(t *testing.T) {
	w := newWorld(t, simulated)
	rig.Must(t, SendSafe(t.Context(), w.cfg))
	if c := rig.Await[protocol.Command](w.Client, commands, nil); c.State != "standby" || len(c.Action) != 1 || c.Action[0] != -1 {
		t.Errorf("got %+v", c)
	}
}

func (w *world) get(path string) (int, string) {
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + w.cfg.HTTP.Listen + path)
	rig.Must(w.t, err)
	body, err := io.ReadAll(response.Body)
	rig.Must(w.t, err)
	rig.Must(w.t, response.Body.Close())
	return response.StatusCode, string(body)
}

func TestHealthAndMetricsTellTheTruth(t *testing.T) {
	w := newWorld(t, simulated)
	w.cfg.HTTP.Listen = rig.FreeAddress(t)
	w.start("standby").arm().drives(3)
	w.Send("bot/left/x", "{")
	w.drives(3)
	w.order(`{"op": "estop"}`, true)
	_, metrics := w.get("/metrics")
	for _, line := range []string{
		"surefoot_tick_seconds_count 2", "surefoot_jitter_seconds_count 2", "surefoot_overruns_total 0", "surefoot_outliers_total 0",
		`surefoot_state{state="estop"} 1`, `surefoot_sensor_loss_ratio{sensor="0",topic="bot/+/x"} 0.5`,
		`surefoot_sensor_bad_payloads_total{sensor="0",topic="bot/+/x"} 1`, `surefoot_sensor_age_seconds{sensor="0",topic="bot/+/x"} 0.01`,
	} {
		if !strings.Contains(metrics, line+"\n") {
			t.Errorf("the metrics lack %s", line)
		}
	}
	if code, body := w.get("/healthz"); code != http.StatusOK || !strings.Contains(body, "estop") {
		t.Errorf("got %d %s", code, body)
	}
	w.broker.Stop()
	rig.Eventually(t, "ill health", func() bool {
		code, _ := w.get("/healthz")
		return code == http.StatusServiceUnavailable
	})
}

func TestAViewerThatNeverReadsDoesNotStopTheLoop(t *testing.T) {
	w := newWorld(t, simulated)
	w.cfg.HTTP.Listen = rig.FreeAddress(t)
	w.start("standby").arm()
	viewer, err := net.Dial("tcp", w.cfg.HTTP.Listen)
	rig.Must(t, err)
	defer func() { _ = viewer.Close() }()
	go func() {
		_, _ = io.WriteString(viewer, strings.Repeat("GET /live.json HTTP/1.1\r\nHost: bot\r\n\r\n", 1e5))
	}()
	rig.Eventually(t, "a frame of the command", func() bool {
		w.drives(3)
		_, body := w.get("/live.json")
		return strings.Contains(body, `"mean":[1.5]`) && strings.Contains(body, `"action":[3]`)
	})
}

func TestALogThatNobodyReadsDoesNotStopTheLoop(t *testing.T) {
	w := newWorld(t, simulated)
	reader, writer := io.Pipe()
	defer func() { _ = reader.Close() }()
	w.options.Log = slog.New(slog.NewTextHandler(writer, nil))
	w.start("standby").arm().drives(3)
}
