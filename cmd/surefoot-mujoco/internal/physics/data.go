//go:build mujoco

package physics

// #include "guard.h"
// #include "version.h"
import "C"

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
)

// ErrUnstable says that the state is no longer finite, or is absurdly large.
var ErrUnstable = errors.New("the simulation became unstable")

// SharedMemory says that contacts and constraints have no limits of their own, as from MuJoCo 2.3 on.
const SharedMemory = C.mjVERSION_HEADER >= 230

// Data is MuJoCo's workspace, which takes megabytes. Robots can take turns in
// one by saving and restoring their state. Its slices live as long as it does.
type Data struct {
	Qpos, Qvel, Ctrl []float64

	c     *C.mjData
	model *Model
	// initial is the state of a new workspace. It is not all zeros: a delay's history holds times.
	initial []float64
	// forces is 1 once contact forces, which cost time, have been looked up.
	forces C.int
	// contacts is how many the last Advance found.
	contacts [1]float64
	text     *message
}

// NewData returns a workspace for a model and its copies.
func NewData(m *Model) (*Data, error) {
	text := new(message)
	var c *C.mjData
	status := C.sf_make_data(m.c, &c, &text[0])
	if status != 0 {
		return nil, text.err()
	}
	d := &Data{
		Qpos: floats(c.qpos, m.c.nq), Qvel: floats(c.qvel, m.c.nv), Ctrl: floats(c.ctrl, m.c.nu),
		c: c, model: m, text: text,
	}
	d.initial = make([]float64, C.sf_state_size(m.c, c))
	d.Save(d.initial[:0])
	runtime.AddCleanup(d, func(c *C.mjData) { C.mj_deleteData(c) }, c)
	return d, nil
}

// Reset puts the robot at rest in the model's pose. Unlike mj_resetData, it
// does not clear the whole workspace.
func (d *Data) Reset() { d.Restore(d.initial) }

// Save appends the robot's state, which is all that one step hands to the next, to saved.
func (d *Data) Save(saved []float64) []float64 {
	defer runtime.KeepAlive(d)
	start := len(saved)
	size := len(d.initial)
	saved = slices.Grow(saved, size)[:start+size]
	C.sf_get_state(d.model.c, d.c, (*C.mjtNum)(&saved[start]))
	return saved
}

// Restore takes back what Save saved.
func (d *Data) Restore(saved []float64) {
	defer runtime.KeepAlive(d)
	state := saved[:len(d.initial)] // C does not check the length
	C.sf_set_state(d.model.c, d.c, (*C.mjtNum)(&state[0]))
}

// Advance simulates some frames of m under Ctrl. With none, it only derives
// positions and sensor values from the state.
func (d *Data) Advance(m *Model, frames int) error {
	defer runtime.KeepAlive(m)
	status := C.sf_advance(m.c, d.c, C.int(frames), d.forces, &d.text[0])
	if status != 0 {
		return d.text.err()
	}
	d.contacts[0] = float64(d.c.ncon)
	switch {
	case d.c.warning[C.mjWARN_CONTACTFULL].number > 0:
		return noRoom("contacts", "nconmax")
	case d.c.warning[C.mjWARN_CNSTRFULL].number > 0:
		return noRoom("constraints", "njmax")
	}
	for _, warning := range &d.c.warning {
		if warning.number > 0 {
			return ErrUnstable
		}
	}
	return nil
}

func noRoom(what, limit string) error {
	if SharedMemory {
		limit = "memory"
	}
	return fmt.Errorf("there are more %s than the model has room for; raise %s in its <size>", what, limit)
}
