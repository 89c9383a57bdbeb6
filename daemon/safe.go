package daemon

import (
	"context"
	"crypto/rand"
	"fmt"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/link"
)

// SendSafe publishes the safe action once, for a daemon that was killed before
// it could. Under `safe: hold` it sends nothing, since the driver has the last
// command and this process does not.
func SendSafe(ctx context.Context, cfg Config) error {
	if cfg.Action.Safe.Mode == "hold" {
		return nil
	}
	action, err := safeAction(cfg)
	if err != nil {
		return err
	}
	command := control.Command{State: control.Standby, Action: action}
	if saved, _ := readState(cfg.StateDir); saved.Stopped {
		command.State = control.Stopped
	}
	conn, err := link.Dial(ctx, link.Options{Access: link.Access(cfg.MQTT).As("surefootd-safe-" + rand.Text()[:8])})
	if err != nil {
		return err
	}
	defer conn.Close()
	m := newCommander(cfg).next(command)
	return conn.Send(ctx, m.Topic, m.Payload)
}

// safeAction opens the policy only if it must, since that may be what is broken.
func safeAction(cfg Config) ([]float32, error) {
	if safe := cfg.Action.Safe; safe.Mode == "release" || len(safe.Values) > 1 {
		var action []float32
		for _, x := range safe.Values {
			action = append(action, float32(x))
		}
		return action, nil
	}
	controller, err := cfg.Controller()
	if err != nil {
		return nil, fmt.Errorf("cannot tell how many values the safe action has: %w", err)
	}
	return controller.Halt().Action, nil
}
