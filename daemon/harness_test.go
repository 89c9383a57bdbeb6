package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"testing"

	"github.com/spf13/afero"
	"go.uber.org/goleak"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	commands = "bot/command"
	statuses = "surefoot/bot/status"
	acks     = "surefoot/bot/ack"
	orders   = "surefoot/bot/control"
)

// robotFile commands twice its one reading.
const robotFile = `name: bot
loop: %s
sensors:
  - {topic: bot/+/x, timeout: 1h, channels: [{name: x}]}
belief: {model: hold}
policy:
  model: policy.onnx
  observation: [{channel: x, scale: 2}]
action: {topic: bot/command, safe: -1}
state_dir: state
model_dir: models
`

const (
	wallClock = "{period: 5ms}"
	simulated = "{period: 5ms, trigger: bot/clock, simulated: true}"
)

// world is a daemon and its robot on a real Mosquitto.
type world struct {
	*rig.Client
	t       *testing.T
	broker  *rig.Mosquitto
	cfg     Config
	options Options
	stop    func()
}

func writeRobot(t *testing.T, content string) string {
	dir := t.TempDir()
	rig.WriteIdentity(t, dir, 1)
	return rig.Write(t, filepath.Join(dir, "robot.yaml"), content)
}

func newWorld(t *testing.T, loop string) *world {
	t.Parallel()
	w := &world{t: t, broker: rig.StartMosquitto(t, "")}
	w.options.Log = slog.New(slog.NewTextHandler(t.Output(), nil))
	var err error
	w.cfg, err = LoadConfig(writeRobot(t, fmt.Sprintf(robotFile, loop)))
	rig.Must(t, err)
	w.cfg.MQTT.Broker = w.broker.URL
	w.connect()
	return w
}

func (w *world) connect() { w.connectAs("") }

func (w *world) connectAs(user string) {
	w.Client = rig.ConnectAs(w.t, mqtt.Access{Broker: w.broker.URL, Username: user}, commands, statuses, acks)
}

func (w *world) launch() {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- Run(ctx, w.cfg, w.options) }()
	w.stop = sync.OnceFunc(func() {
		cancel()
		rig.Must(w.t, <-done)
	})
	w.t.Cleanup(w.stop)
}

func (w *world) start(state string) *world {
	w.launch()
	w.status(state)
	return w
}

func (w *world) status(state string) status {
	w.t.Helper()
	return rig.Await(w.Client, statuses, func(s status) bool { return s.State == state })
}

func (w *world) command(state string) protocol.Command {
	w.t.Helper()
	return rig.Await(w.Client, commands, func(c protocol.Command) bool { return c.State == state })
}

func (w *world) order(payload string, ok bool) protocol.Ack {
	w.t.Helper()
	w.Send(orders, payload)
	ack := rig.Await[protocol.Ack](w.Client, acks, nil)
	if ack.OK != ok {
		w.t.Fatalf("%s gave %+v", payload, ack)
	}
	return ack
}

func (w *world) arm() *world {
	w.t.Helper()
	w.Send("bot/left/x", "1.5")
	w.order(`{"op": "arm"}`, true)
	return w
}

// idleLoop returns a loop that is not running, for a test to call into.
func idleLoop(t testing.TB, robotFile string) *loop {
	cfg, err := LoadConfig(robotFile)
	rig.Must(t, err)
	s, err := newSetup(cfg)
	rig.Must(t, err)
	log := slog.New(slog.DiscardHandler)
	store, _, err := openStore(cfg, afero.NewMemMapFs(), log)
	rig.Must(t, err)
	timer, err := newGoTimer()
	rig.Must(t, err)
	t.Cleanup(timer.close)
	return newLoop(t.Context(), s, Options{}, store, timer, log)
}
