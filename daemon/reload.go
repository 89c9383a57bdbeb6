package daemon

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
)

// reloads is who has asked for the robot file to be read again.
type reloads struct {
	requests chan chan<- error
	wanted   bool
	// askers wait for the outcome of the next one. Each has room for it.
	askers  []chan<- error
	refusal string // of the last one
}

func (r *reloads) ask(outcome chan<- error) {
	r.wanted = true
	r.askers = append(r.askers, outcome)
}

// reload reads the robot file and its models again, off the loop. Either all of
// the new config takes effect between two ticks, or none does.
func (l *loop) reload() {
	askers := l.reloads.askers
	l.reloads.wanted = false
	l.reloads.askers = nil
	notifyReloading()
	old := l.setup
	var next setup
	l.offLoop(func() (err error) {
		next, err = old.reread()
		return err
	}, func(err error) {
		if err == nil {
			err = l.adopt(next)
		}
		l.reloads.refusal = ""
		if err != nil {
			l.reloads.refusal = err.Error()
			l.log.Error("reload refused: keeping the old config", "error", err)
		} else {
			l.log.Info("reloaded", "controller", l.controller.String())
		}
		l.report()
		notifyReloaded()
		for _, outcome := range askers {
			outcome <- err
		}
	})
}

// reread is slow, and safe off the loop.
func (s setup) reread() (setup, error) {
	if s.cfg.source == nil {
		return setup{}, errors.New("the config came from no file")
	}
	cfg, err := LoadConfig(s.cfg.source.Path)
	if err != nil {
		return setup{}, err
	}
	for _, setting := range []struct {
		key  string
		same bool
	}{
		{"name", cfg.Name == s.cfg.Name},
		{"state_dir", cfg.StateDir == s.cfg.StateDir},
		{"http", cfg.HTTP == s.cfg.HTTP},
		{"record", cfg.Record == s.cfg.Record},
		{"realtime", reflect.DeepEqual(cfg.Realtime, s.cfg.Realtime)},
		{"dds.command", cfg.DDS.Command == s.cfg.DDS.Command},
		{"loop.simulated", cfg.Loop.Simulated == s.cfg.Loop.Simulated},
	} {
		if !setting.same {
			return setup{}, fmt.Errorf("%s can change only with a restart", setting.key)
		}
	}
	next, err := newSetup(cfg)
	if err != nil {
		return setup{}, err
	}
	next.restoreModels(s.models.chosen)
	if next.models.missing != nil && s.models.missing == nil {
		return setup{}, next.models.missing
	}
	return next, nil
}

// rewires reports whether s has another broker, other topics or another format of command than old.
func (s setup) rewires(old setup) bool {
	return s.cfg.MQTT != old.cfg.MQTT ||
		!maps.Equal(s.linkSettings.topics, old.linkSettings.topics) ||
		s.cfg.Action.Topic != old.cfg.Action.Topic ||
		s.cfg.Action.Format != old.cfg.Action.Format ||
		!reflect.DeepEqual(s.cfg.Template, old.cfg.Template)
}

// adopt puts a new setup in the place of the running one. If it fails, nothing has changed.
func (l *loop) adopt(next setup) error {
	if next.same(l.setup) {
		l.cfg = next.cfg // for its warnings
		return nil
	}
	rewired := next.rewires(l.setup)
	if rewired && l.isDriven() {
		return errors.New("the broker, the topics and the command's format cannot change " +
			"while the robot is active: disarm it first")
	}
	if err := next.controller.Succeed(l.controller); err != nil {
		return err
	}
	if next.cfg.Loop != l.cfg.Loop {
		l.clock.configure(next.cfg.Loop)
	}
	if !reflect.DeepEqual(next.linkSettings, l.linkSettings) {
		l.redialWanted = true
	}
	l.setup = next
	if rewired {
		l.redial()
	}
	l.redialIfDue()
	l.reported.Sensors = nil // the next status may have other sensors, so it is not compared with these
	l.commands.configure(newCommandFormat(l.cfg))
	l.persist()
	l.recordHeader()
	return nil
}
