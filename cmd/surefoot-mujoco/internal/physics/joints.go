//go:build mujoco

package physics

// #include "version.h"
import "C"

import (
	"runtime"
	"unsafe"
)

// Joint is a hinge or a slide.
type Joint struct {
	Name string
	// Qpos and Dof are its places among the positions and the velocities.
	Qpos, Dof int
	body      int
}

// Actuator is one element of Ctrl.
type Actuator struct {
	Name    string
	Control int
	// Joint is nil if it drives something else, such as a tendon.
	Joint *Joint
	// Motor says that its control is a force, and not a servo's target.
	Motor bool
	// Low and High bound the force that it can put on Joint, and may be infinite.
	Low, High float64
}

// Joints lists the hinges and slides.
func (m *Model) Joints() []Joint {
	defer runtime.KeepAlive(m)
	var joints []Joint
	for id, kind := range unsafe.Slice(m.c.jnt_type, m.c.njnt) {
		if kind == C.mjJNT_HINGE || kind == C.mjJNT_SLIDE {
			joints = append(joints, m.joint(id))
		}
	}
	return joints
}

func (m *Model) joint(id int) Joint {
	return Joint{
		Name: m.name(C.mjOBJ_JOINT, id),
		Qpos: element(m.c.jnt_qposadr, id),
		Dof:  element(m.c.jnt_dofadr, id),
		body: element(m.c.jnt_bodyid, id),
	}
}

// Actuators lists them in the order of Ctrl.
func (m *Model) Actuators() []Actuator {
	defer runtime.KeepAlive(m)
	var actuators []Actuator
	for i := range int(m.c.nu) {
		control := C.int(i)
		var limits [2]C.mjtNum
		C.sf_force_range(m.c, control, &limits[0])
		a := Actuator{
			Name:    m.name(C.mjOBJ_ACTUATOR, int(C.sf_actuator_of(m.c, control))),
			Control: i,
			Motor:   C.sf_is_motor(m.c, control) != 0,
			Low:     float64(limits[0]),
			High:    float64(limits[1]),
		}
		joint := int(C.sf_joint_of(m.c, control))
		if joint >= 0 {
			a.Joint = new(m.joint(joint))
		}
		actuators = append(actuators, a)
	}
	return actuators
}

// SetTimestep sets the seconds in a frame.
func (m *Model) SetTimestep(seconds float64) { m.c.opt.timestep = C.mjtNum(seconds) }

// Power switches the model's own actuators on or off.
func (m *Model) Power(on bool) {
	if on {
		m.c.opt.disableflags &^= C.mjDSBL_ACTUATION
	} else {
		m.c.opt.disableflags |= C.mjDSBL_ACTUATION
	}
}

// Applied returns the forces that are added to each degree of freedom.
func (d *Data) Applied() []float64 { return floats(d.c.qfrc_applied, d.model.c.nv) }

// Effort returns the force on a joint from its actuators and from Applied.
func (d *Data) Effort(j Joint) float64 {
	return floats(d.c.qfrc_actuator, d.model.c.nv)[j.Dof] + d.Applied()[j.Dof]
}

// Home resets the whole workspace to the model's first keyframe, or else to its rest pose.
func (d *Data) Home() {
	defer runtime.KeepAlive(d)
	if d.model.c.nkey > 0 {
		C.mj_resetDataKeyframe(d.model.c, d.c, 0)
	} else {
		C.mj_resetData(d.model.c, d.c)
	}
}

// element reads an array of MuJoCo's.
func element(first *C.int, index int) int { return int(unsafe.Slice(first, index+1)[index]) }
