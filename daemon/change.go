package daemon

import (
	"errors"
	"fmt"

	"github.com/surefoot-robotics/surefoot/internal/protocol"
)

var errBusy = errors.New("a model or the robot file is still being loaded: try again")

// load starts to open a model. It runs in shadow once it is ready.
func (l *loop) load(order protocol.Order) error {
	if l.busy {
		return errBusy
	}
	dir, controller := l.cfg.ModelDir, l.controller
	l.offLoop(func() func() {
		m, err := openModel(dir, choice{order.Model, order.SHA256}, controller)
		return func() {
			if err == nil {
				l.models.shadow = m
				l.controller.Shadow(m.pilot)
				l.log.Info("model loaded in shadow", "model", m.File, "sha256", m.SHA256)
				l.report()
			}
			l.conclude(l.clock.now(), order, m.File+" runs in shadow", err)
		}
	})
	return nil
}

func (l *loop) promote() (done string, err error) {
	m := &l.models
	switch failure := l.controller.Disagreement().Failure; {
	case l.busy:
		return "", errBusy
	case m.shadow.pilot == nil:
		return "", errors.New("no model runs in shadow: load one first")
	case failure != "":
		return "", fmt.Errorf("%s failed in shadow: %s", m.shadow.File, failure)
	}
	m.previous, m.current, m.shadow = m.current, m.shadow, model{}
	return l.switchModel(), nil
}

// rollback undoes the last promotion, and then the one before it as far as
// policy.model. It also ends any shadow.
func (l *loop) rollback() (done string, err error) {
	m := &l.models
	switch {
	case l.busy:
		return "", errBusy
	case m.current.File == "" && m.shadow.pilot == nil:
		return "", errors.New("there is nothing to roll back: policy.model drives")
	}
	m.shadow = model{}
	l.controller.Shadow(nil)
	if m.current.File == "" {
		l.report()
		return "the shadow was dropped", nil
	}
	m.current, m.previous = m.previous, m.configured
	return l.switchModel(), nil
}

func (l *loop) switchModel() string {
	name := l.models.name(l.models.current)
	l.controller.Switch(l.models.current.pilot)
	l.recordHeader()
	l.log.Info("model switched", "model", name)
	l.report()
	return name + " drives now"
}
