package daemon

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// diskPatience is how long the disk may take before it counts as having failed.
const diskPatience = 2 * time.Second

var errDiskHangs = errors.New("the disk does not answer")

// persistence is the loop's side of the store.
type persistence struct {
	wanted storeRequest
	stored storeResult
	// unansweredSince is when the store last fell behind what is wanted.
	unansweredSince time.Time
	// pending are the acks that wait for the store, oldest first.
	pending []pendingAck
	// stopMayBeLost says that no stop could be stored at the start, and so perhaps not in the last run.
	stopMayBeLost bool
}

type pendingAck struct {
	protocol.Ack
	op      string
	request uint64 // the number of the one that holds the order's effect
}

func (p *persistence) upToDate() bool { return p.stored.number == p.wanted.number }

func (l *loop) savedState() savedState {
	state, _ := l.controller.State()
	// A stop that the last run could not store must not be forgotten by one more restart.
	awaitsOperator := l.disk.stopMayBeLost && l.hasDoubt(control.BadStart)
	return savedState{
		Version:  stateVersion,
		Models:   l.models.chosen,
		Stopped:  state == control.Stopped,
		Disarmed: l.controller.Disarmed() || awaitsOperator,
	}
}

// probeStore writes every file, so that a folder which cannot be written shows at
// the start and not at the first stop.
func (l *loop) probeStore() {
	l.disk.wanted = storeRequest{number: 1, state: l.savedState(), safe: l.safe}
	l.noteStored(l.store.write(l.disk.wanted))
	if l.disk.stored.stopErr != nil {
		l.disk.stopMayBeLost = true
		l.setDoubt(control.BadStart, true)
		l.disk.wanted.state = l.savedState()
	}
}

// persist asks the store for whatever has changed, or has failed: the disk may
// have mended since the last attempt.
func (l *loop) persist() {
	p := &l.disk
	state := l.savedState()
	if state == p.wanted.state && l.safe == p.wanted.safe && p.stored.err == nil {
		return
	}
	if p.upToDate() {
		p.unansweredSince = time.Now()
	}
	p.wanted = storeRequest{number: p.wanted.number + 1, state: state, safe: l.safe}
	l.store.request(p.wanted)
}

// acknowledge sends an ack once the store has tried to write what the order changed.
func (l *loop) acknowledge(op string, ack protocol.Ack) {
	l.persist()
	p := &l.disk
	if len(p.pending) == maxWaitingOrders { // under a flood an ack may be lost, but the state is not
		p.pending = slices.Delete(p.pending, 0, 1)
	}
	p.pending = append(p.pending, pendingAck{Ack: ack, op: op, request: p.wanted.number})
	l.releaseAcks()
}

// noteStored takes the result of a write, and sends the acks that waited for it.
func (l *loop) noteStored(result storeResult) {
	before := l.disk.stored
	if result.number < before.number { // it has been given up on
		return
	}
	l.disk.stored = result
	l.disk.unansweredSince = time.Now()
	l.setDoubt(control.NoStore, result.err != nil)
	switch {
	case result.err != nil && before.err == nil:
		l.log.Error("cannot store the state; will keep trying", "error", result.err)
		l.report()
	case result.err == nil && before.err != nil:
		l.log.Info("the state is stored again")
		l.report()
	}
	l.releaseAcks()
}

// checkDisk gives up on a write that hangs, until it ends.
func (l *loop) checkDisk() {
	if !l.disk.upToDate() && time.Since(l.disk.unansweredSince) >= diskPatience {
		l.noteStored(nothingStored(l.disk.wanted.number, errDiskHangs))
	}
}

// awaitStore is for the end of a run, when the loop has nothing else to do.
func (l *loop) awaitStore() {
	for !l.disk.upToDate() {
		select {
		case result := <-l.store.results:
			l.noteStored(result)
		case <-time.After(diskPatience):
			l.checkDisk()
		}
	}
}

// releaseAcks sends each ack whose write has been attempted. An order that took
// effect but was not stored is acknowledged as a failure.
func (l *loop) releaseAcks() {
	p := &l.disk
	for len(p.pending) > 0 && p.pending[0].request <= p.stored.number {
		ack := p.pending[0].Ack
		if err := p.stored.failureFor(p.pending[0].op); err != nil && ack.OK {
			ack.OK = false
			ack.Reason = fmt.Sprintf("%s, but that may not outlive a restart: state_dir: %v", ack.Reason, err)
		}
		l.out.putAck(ack)
		p.pending = slices.Delete(p.pending, 0, 1)
	}
}

// failureFor says why an order that should outlive a restart might not.
func (r storeResult) failureFor(op string) error {
	switch op {
	case protocol.Estop, protocol.Disarm:
		return r.stopErr
	case protocol.Unlatch, protocol.Promote, protocol.Rollback:
		return r.stateErr
	}
	return nil
}
