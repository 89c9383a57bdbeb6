package daemon

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

var errBusy = errors.New("a model or the robot file is still being loaded: try again")

// load starts to open a model. It runs in shadow once it is ready.
func (l *loop) load(order protocol.Order) error {
	if l.busy {
		return errBusy
	}
	// The job runs off the loop, so it must not read the loop's fields.
	dir := l.cfg.ModelDir
	controller := l.controller
	period := l.cfg.Loop.Period
	var m model
	var runTime time.Duration
	l.offLoop(func() (err error) {
		m, err = openModel(dir, order.Model, controller)
		if err != nil {
			return err
		}
		runTime = timeRun(m.pilot, period)
		return checkDigest(m, order.SHA256)
	}, func(err error) {
		if err == nil {
			err = l.startShadow(m, runTime)
		}
		l.conclude(l.clock.now(), order, m.File+" runs in shadow", err)
	})
	return nil
}

// checkDigest refuses a model whose SHA-256 is not the one that the order gave, if it gave one.
func checkDigest(m model, want string) error {
	switch {
	case want == "" || strings.EqualFold(want, m.SHA256):
		return nil
	case strings.EqualFold(want, m.pilot.Sources()[0].FileSHA256):
		return fmt.Errorf("that SHA-256 leaves out the weights that %s keeps in other files: "+
			"give the one that `surefoot inspect` prints", m.File)
	}
	return fmt.Errorf("the SHA-256 of %s is %s, not %.64s", m.File, m.SHA256, want)
}

// promote lets the shadow drive, and keeps the driving model for a rollback.
func (l *loop) promote() (done string, err error) {
	m := &l.models
	failure := l.controller.Disagreement().Failure
	switch {
	case l.busy:
		return "", errBusy
	case m.shadow.pilot == nil:
		return "", errors.New("no model runs in shadow: load one first")
	case failure != "":
		return "", fmt.Errorf("%s failed in shadow: %s", m.shadow.File, failure)
	}
	return l.switchModel(m.shadow, m.current), nil
}

// rollback undoes the last promotion, and then the one before it as far as
// policy.model. It also ends any shadow.
func (l *loop) rollback() (done string, err error) {
	m := &l.models
	promoted := m.current.File != "" || m.missing != nil
	switch {
	case l.busy:
		return "", errBusy
	case !promoted && m.shadow.pilot == nil:
		return "", errors.New("there is nothing to roll back: policy.model drives")
	}
	l.dropShadow("")
	if !promoted {
		return "the shadow was dropped", nil
	}
	return l.switchModel(m.previous, m.configured), nil
}

// switchModel makes current the driving model, and returns the text of the ack.
func (l *loop) switchModel(current, previous model) string {
	l.models.choose(current, previous)
	l.controller.Switch(current.pilot)
	l.recordHeader()
	name := l.models.name(current)
	l.log.Info("model switched", "model", name)
	l.report()
	return name + " drives now"
}
