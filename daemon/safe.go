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
	// Command is nil under `safe: hold`, since only the driver knows the last command,
	// and if a template cannot write it.
	Command *safeCommand `json:"command"`
}

// safeCommand is the safe action, as a controller accepted it.
type safeCommand struct {
	commandFormat
	Action []float32 `json:"action"`
	Kp     []float32 `json:"kp,omitempty"`
	Kd     []float32 `json:"kd,omitempty"`
}

// newSavedSafe takes the results of control.Controller.SafeCommand.
func newSavedSafe(cfg Config, command control.Command, fixed bool) *savedSafe {
	safe := &savedSafe{Version: safeVersion, Access: mqtt.Access(cfg.MQTT)}
	// The process that sends it may have another working directory.
	access := &safe.Access
	for _, path := range []*string{&access.PasswordFile, &access.CAFile, &access.CertFile, &access.KeyFile} {
		if *path != "" {
			*path, _ = filepath.Abs(*path) // fails only without a working directory
		}
	}
	safeCommand := &safeCommand{
		commandFormat: newCommandFormat(cfg),
		Action:        command.Action,
		Kp:            command.Kp,
		Kd:            command.Kd,
	}
	if fixed && safeCommand.sendable() {
		safe.Command = safeCommand
	}
	return safe
}

// message has a boot of its own, so that a driver takes it whatever came before.
func (c *safeCommand) message(state control.State) mqtt.Message {
	command := control.Command{State: state, Action: c.Action, Kp: c.Kp, Kd: c.Kd}
	message, _ := newCommander(c.commandFormat).next(command) // only a sendable one is kept
	return message
}

func (c *safeCommand) sendable() bool { return len(c.message(control.Fault).Payload) > 0 }

func (d stateDir) readSafe() (*savedSafe, error) {
	if d.path == "" {
		return nil, errors.New("there is no state_dir")
	}
	data, err := afero.ReadFile(d.disk, d.file(safeFile))
	if err != nil {
		return nil, err
	}
	safe, err := parseSafe(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.file(safeFile), err)
	}
	return safe, nil
}

// parseSafe refuses a file whose command could not be sent.
func parseSafe(data []byte) (*savedSafe, error) {
	var safe savedSafe
	if err := json.Unmarshal(data, &safe); err != nil {
		return nil, err
	}
	if safe.Version != safeVersion {
		return nil, fmt.Errorf("has format version %d, but this build reads %d", safe.Version, safeVersion)
	}
	if safe.Command == nil {
		return &safe, nil
	}
	if len(safe.Command.Kp) != len(safe.Command.Kd) {
		return nil, errors.New("has a different number of kp and of kd")
	}
	if err := safe.Command.check(); err != nil {
		return nil, err
	}
	if !safe.Command.sendable() {
		return nil, errors.New("has a command that its template cannot write")
	}
	if err := mqtt.CheckTopic(safe.Command.Topic); err != nil {
		return nil, err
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

// sendSafe prefers the last run's safe action, and falls back on cfg's. mistake is
// what is wrong with cfg, if that is known.
func sendSafe(ctx context.Context, h *host, cfg Config, mistake error) error {
	dir := newStateDir(h.disk, cfg)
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
		var safe *savedSafe
		safe, mistake = cfg.configuredSafe()
		if mistake == nil {
			return safe.send(ctx, h, dir)
		}
	}
	return fmt.Errorf("%w; nor could the last run's safe action be sent: %w", mistake, lastErr)
}

// configuredSafe returns the robot file's safe action, if a daemon would accept it.
func (c Config) configuredSafe() (*savedSafe, error) {
	command, fixed, err := c.SafeCommand()
	err = cmp.Or(c.check(), err)
	if err != nil {
		return nil, c.source.Locate(err)
	}
	if c.Action.Format == templateFormat { // which takes its size from the models
		controller, err := c.Controller()
		if err != nil {
			return nil, err
		}
		c.actionSize = controller.ActionSize()
	}
	return newSavedSafe(c, command, fixed), nil
}

// send publishes the command over a connection of its own, in the state that dir has stored.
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
	clientID := "surefootd-safe-" + rand.Text()[:8]
	conn, err := h.dial(ctx, mqtt.Options{Access: s.Access.As(clientID)})
	if err != nil {
		return fmt.Errorf("%w (a daemon that was connected left its safe action with the broker, as a last will)", err)
	}
	defer conn.Close()
	return conn.Deliver(ctx, s.Command.message(state))
}
