package daemon

import (
	"errors"
	"fmt"
	"maps"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/link"
)

// reload reads the robot file and its models again, off the loop. Either all of
// the new config takes effect between two ticks, or none does.
func (l *loop) reload() {
	l.reloadWanted = false
	notifyReloading()
	old, saved := l.cfg, l.models.saved()
	l.offLoop(func() func() {
		cfg, controller, models, err := prepare(old, saved)
		return func() {
			if err == nil {
				err = l.adopt(cfg, controller, models)
			}
			if l.reloadError = ""; err != nil {
				l.reloadError = err.Error()
				l.log.Error("reload refused: keeping the old config", "error", err)
			} else {
				l.log.Info("reloaded", "controller", controller.String())
			}
			l.report()
			notifyReloaded()
		}
	})
}

func prepare(old Config, saved savedModels) (cfg Config, c *control.Controller, m models, err error) {
	if old.source == nil {
		return cfg, nil, m, errors.New("the config came from no file")
	}
	if cfg, err = LoadConfig(old.source.Path); err != nil {
		return cfg, nil, m, err
	}
	for key, same := range map[string]bool{
		"name": cfg.Name == old.Name, "state_dir": cfg.StateDir == old.StateDir, "http": cfg.HTTP == old.HTTP,
		"record": cfg.Record == old.Record, "loop.simulated": cfg.Loop.Simulated == old.Loop.Simulated,
	} {
		if !same {
			return cfg, nil, m, fmt.Errorf("%s can change only with a restart", key)
		}
	}
	if err := link.Access(cfg.MQTT).Load(); err != nil {
		return cfg, nil, m, err
	}
	if c, err = cfg.Controller(); err == nil {
		m, err = restoreModels(cfg, c, saved)
	}
	return cfg, c, m, err
}

func (l *loop) adopt(cfg Config, controller *control.Controller, m models) error {
	redial := cfg.MQTT != l.cfg.MQTT || !maps.Equal(cfg.subscriptions(), l.cfg.subscriptions())
	rewired := redial || cfg.Action.Topic != l.cfg.Action.Topic || cfg.Action.Format != l.cfg.Action.Format
	if state, _ := l.controller.State(); rewired && state == control.Active {
		return errors.New("the broker, the topics and the command's format cannot change while the robot is active: disarm it first")
	}
	if err := controller.Succeed(l.controller); err != nil {
		return err
	}
	if cfg.Loop != l.cfg.Loop {
		l.clock.configure(cfg.Loop)
	}
	l.cfg, l.controller, l.models, l.reported.Sensors = cfg, controller, m, nil
	l.commands.configure(cfg)
	l.store.save(l.saved(), nil)
	l.recordHeader()
	if redial {
		link.PutNewest(l.out.redial, cfg)
	}
	return nil
}
