//go:build mujoco

package physics

// #include "guard.h"
import "C"

import (
	"errors"
	"runtime"
)

// ErrUnstable says that the state is no longer finite, or is absurdly large.
var ErrUnstable = errors.New("the simulation became unstable")

// Data is MuJoCo's workspace, which takes megabytes. Robots can take turns in
// one by saving and restoring their state. Its slices live as long as it does.
type Data struct {
	Qpos, Qvel, Ctrl []float64

	c     *C.mjData
	model *Model
	// state is all that one step hands to the next.
	state [][]float64
	// forces is 1 once contact forces, which cost time, have been looked up.
	forces C.int
	text   *message
}

// NewData returns a workspace for a model and its copies.
func NewData(m *Model) (*Data, error) {
	text := new(message)
	var c *C.mjData
	if C.sf_make_data(m.c, &c, &text[0]) != 0 {
		return nil, text.err()
	}
	d := &Data{
		Qpos: floats(c.qpos, m.c.nq), Qvel: floats(c.qvel, m.c.nv), Ctrl: floats(c.ctrl, m.c.nu),
		c: c, model: m, text: text,
	}
	d.state = [][]float64{d.Qpos, d.Qvel, floats(c.act, m.c.na), floats(c.qacc_warmstart, m.c.nv), floats(&c.time, 1)}
	runtime.AddCleanup(d, func(c *C.mjData) { C.mj_deleteData(c) }, c)
	return d, nil
}

// Reset puts the robot at rest in the model's pose. Unlike mj_resetData, it
// does not clear the whole workspace.
func (d *Data) Reset() {
	for _, part := range d.state {
		clear(part)
	}
	clear(d.Ctrl)
	copy(d.Qpos, floats(d.model.c.qpos0, d.model.c.nq))
}

// Save appends the robot's state to saved.
func (d *Data) Save(saved []float64) []float64 {
	for _, part := range d.state {
		saved = append(saved, part...)
	}
	return saved
}

// Restore takes back what Save saved.
func (d *Data) Restore(saved []float64) {
	for _, part := range d.state {
		saved = saved[copy(part, saved):]
	}
}

// Advance simulates some frames of m under Ctrl. With none, it only derives
// positions and sensor values from the state.
func (d *Data) Advance(m *Model, frames int) error {
	defer runtime.KeepAlive(m)
	if C.sf_advance(m.c, d.c, C.int(frames), d.forces, &d.text[0]) != 0 {
		return d.text.err()
	}
	switch {
	case d.c.warning[C.mjWARN_CONTACTFULL].number > 0:
		return errors.New("there are more contacts than the model has room for; raise nconmax in its <size>")
	case d.c.warning[C.mjWARN_CNSTRFULL].number > 0:
		return errors.New("there are more constraints than the model has room for; raise njmax in its <size>")
	}
	for _, warning := range &d.c.warning {
		if warning.number > 0 {
			return ErrUnstable
		}
	}
	return nil
}
