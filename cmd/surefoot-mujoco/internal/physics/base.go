//go:build mujoco

package physics

// #include "guard.h"
import "C"

import (
	"errors"
	"runtime"
	"strings"

	"gonum.org/v1/gonum/num/quat"
)

// Base is the body at the root of the robot, in one workspace.
type Base struct {
	Name string
	// IMU names the site that inertial sensors are at, or is "" for the body's own frame.
	IMU string
	// Pose and Twist are the free joint's parts of Qpos and Qvel, or nil for a base that has none.
	Pose, Twist []float64

	data       *Data
	body, site int // site is -1 without an IMU
}

// Base finds the root of the first actuated joint's tree, and on it a site with imu in its name.
func (d *Data) Base() (*Base, error) {
	m := d.model.c
	if m.nbody < 2 || m.nu == 0 {
		return nil, errors.New("the model has no actuator")
	}
	b := &Base{data: d, body: 1, site: -1}
	first := d.model.Actuators()[0].Joint
	if first != nil {
		b.body = element(m.body_rootid, first.body)
	}
	b.Name = d.model.name(C.mjOBJ_BODY, b.body)
	joint := element(m.body_jntadr, b.body)
	if joint >= 0 && element(m.jnt_type, joint) == C.mjJNT_FREE {
		b.Pose = d.Qpos[element(m.jnt_qposadr, joint):][:7]
		b.Twist = d.Qvel[element(m.jnt_dofadr, joint):][:6]
	}
	for site := range int(m.nsite) {
		name := d.model.name(C.mjOBJ_SITE, site)
		if element(m.site_bodyid, site) == b.body && strings.Contains(strings.ToLower(name), "imu") {
			b.site = site
			b.IMU = name
			break
		}
	}
	return b, nil
}

// Floats reports whether the base has a free joint.
func (b *Base) Floats() bool { return b.Pose != nil }

// Height returns the body's z in the world.
func (b *Base) Height() float64 { return floats(b.data.c.xpos, 3*b.body+3)[3*b.body+2] }

// Orientation returns the body's, in the world.
func (b *Base) Orientation() quat.Number { return quaternion(b.data.c.xquat, b.body) }

// IMUOrientation returns the IMU's, in the world.
func (b *Base) IMUOrientation() quat.Number {
	if b.site < 0 {
		return b.Orientation()
	}
	return quat.Mul(b.Orientation(), quaternion(b.data.model.c.site_quat, b.site))
}

func quaternion(first *C.mjtNum, index int) quat.Number {
	q := floats(first, 4*index+4)[4*index:]
	return quat.Number{Real: q[0], Imag: q[1], Jmag: q[2], Kmag: q[3]}
}

func (b *Base) imuObject() (kind, id C.int) {
	if b.site < 0 {
		return C.mjOBJ_XBODY, C.int(b.body)
	}
	return C.mjOBJ_SITE, C.int(b.site)
}

// IMUVelocity returns the IMU's angular and linear velocity, in the world's axes.
func (b *Base) IMUVelocity() (angular, linear [3]float64) {
	defer runtime.KeepAlive(b)
	var both [6]float64
	kind, id := b.imuObject()
	C.mj_objectVelocity(b.data.model.c, b.data.c, kind, id, (*C.mjtNum)(&both[0]), 0)
	return [3]float64(both[:3]), [3]float64(both[3:])
}

// IMUAcceleration returns what an accelerometer reads, in the world's axes: 9.81 upwards at rest.
func (b *Base) IMUAcceleration() [3]float64 {
	defer runtime.KeepAlive(b)
	var both [6]float64
	kind, id := b.imuObject()
	C.mj_rnePostConstraint(b.data.model.c, b.data.c)
	C.mj_objectAcceleration(b.data.model.c, b.data.c, kind, id, (*C.mjtNum)(&both[0]), 0)
	return [3]float64(both[3:])
}

// Touching reports whether the robot, as Qpos places it, reaches into anything else.
func (b *Base) Touching() (bool, error) {
	defer runtime.KeepAlive(b)
	d := b.data
	var touching C.int
	status := C.sf_touching(d.model.c, d.c, C.int(b.body), &touching, &d.text[0])
	if status != 0 {
		return false, d.text.err()
	}
	return touching != 0, nil
}

// Carry makes the base heavier, in the workspace's model. The workspace's state is lost.
func (b *Base) Carry(kilograms float64) error {
	defer runtime.KeepAlive(b)
	d := b.data
	floats(d.model.c.body_mass, d.model.c.nbody)[b.body] += kilograms
	status := C.sf_set_const(d.model.c, d.c, &d.text[0])
	if status != 0 {
		return d.text.err()
	}
	return nil
}
