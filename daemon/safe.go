package daemon

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/afero"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

const (
	safeVersion = 1
	safeFile    = "safe.json"
)

// savedSafe is what another process needs to send a run's safe action. It holds
// no secret, and never changes.
type savedSafe struct {
	Version int         `json:"version"`
	Access  mqtt.Access `json:"mqtt"`
	// Command is nil under `safe: hold`, since only the driver knows the last command.
	Command *safeCommand `json:"command"`
}

// safeCommand is the safe action, as a controller accepted it.
type safeCommand struct {
	commandFormat
	Action []float32 `json:"action"`
}

// newSavedSafe takes the results of control.Controller.SafeAction.
func newSavedSafe(cfg Config, action []float32, fixed bool) *savedSafe {
	safe := &savedSafe{Version: safeVersion, Access: mqtt.Access(cfg.MQTT)}
	for _, path := range []*string{&safe.Access.PasswordFile, &safe.Access.CAFile, &safe.Access.CertFile, &safe.Access.KeyFile} {
		if *path != "" {
			*path, _ = filepath.Abs(*path) // fails only without a working directory
		}
	}
	if fixed {
		safe.Command = &safeCommand{newCommandFormat(cfg), action}
	}
	return safe
}

// message has a boot of its own, so that a driver takes it whatever came before.
func (c *safeCommand) message(state control.State) mqtt.Message {
	return newCommander(c.commandFormat).next(control.Command{State: state, Action: c.Action})
}

func (d stateDir) readSafe() (*savedSafe, error) {
	if d.path == "" {
		return nil, errors.New("there is no state_dir")
	}
	data, err := afero.ReadFile(d.disk, d.file(safeFile))
	if err != nil {
		return nil, err
	}
	var safe savedSafe
	err = json.Unmarshal(data, &safe)
	if err == nil && safe.Version != safeVersion {
		err = fmt.Errorf("has format version %d, but this build reads %d", safe.Version, safeVersion)
	}
	if err == nil && safe.Command != nil {
		_, err = protocol.CommandEncoder(safe.Command.Format)
		err = cmp.Or(err, mqtt.CheckTopic(safe.Command.Topic))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.file(safeFile), err)
	}
	return &safe, nil
}

// soleRobot stands in for a name that cannot be read. If only one robot has run
// in the folder, it is that one.
func (d stateDir) soleRobot() string {
	entries, _ := afero.ReadDir(d.disk, d.path) // a failure shows when a file is read
	var robots []string
	for _, entry := range entries {
		if robot, isSafeFile := strings.CutSuffix(entry.Name(), "."+safeFile); isSafeFile {
			robots = append(robots, robot)
		}
	}
	if len(robots) == 1 {
		return robots[0]
	}
	return d.robot
}

// SendSafe publishes the safe action once, for a daemon that was killed before
// it could. That is the action of the last run that started, which state_dir
// keeps, or else cfg's if a daemon would accept it. Under `safe: hold` it sends
// nothing, since the driver has the last command and this process does not.
func SendSafe(ctx context.Context, cfg Config) error { return sendSafe(ctx, realHost(), cfg, nil) }

// SendSafeFor is SendSafe for a robot file that may have been spoiled since the run began.
func SendSafeFor(ctx context.Context, path string) error {
	cfg, mistake := LoadConfig(path)
	if mistake != nil {
		cfg = Config{Name: findName(path), StateDir: findStateDir(path)}
	}
	return sendSafe(ctx, realHost(), cfg, mistake)
}

// sendSafe takes what is wrong with cfg, if that is known.
func sendSafe(ctx context.Context, h *host, cfg Config, mistake error) error {
	dir := stateDir{h.disk, cfg.StateDir, cfg.Name}
	if dir.robot == "" {
		dir.robot = dir.soleRobot()
	}
	last, lastErr := dir.readSafe()
	if lastErr == nil {
		if mistake == nil && last.Access.Broker == cfg.MQTT.Broker {
			last.Access = mqtt.Access(cfg.MQTT) // whoever calls may have other credentials
			return last.send(ctx, h, dir)
		}
		lastErr = last.send(ctx, h, dir)
		if lastErr == nil {
			return nil
		}
	}
	if mistake == nil {
		var action []float32
		var fixed bool
		action, fixed, mistake = cfg.SafeAction()
		mistake = cfg.source.Locate(cmp.Or(cfg.check(), mistake))
		if mistake == nil {
			return newSavedSafe(cfg, action, fixed).send(ctx, h, dir)
		}
	}
	return fmt.Errorf("%w; nor could the last run's safe action be sent: %w", mistake, lastErr)
}

func (s *savedSafe) send(ctx context.Context, h *host, dir stateDir) error {
	if s.Command == nil {
		return nil
	}
	state := control.Standby
	if dir.path != "" {
		if saved, _ := dir.read(); saved.Stopped { // also if it is unreadable
			state = control.Stopped
		}
	}
	conn, err := h.dial(ctx, mqtt.Options{Access: s.Access.As("surefootd-safe-" + rand.Text()[:8])})
	if err != nil {
		return fmt.Errorf("%w (a daemon that was connected left its safe action with the broker, as a last will)", err)
	}
	defer conn.Close()
	return conn.Deliver(ctx, s.Command.message(state))
}
