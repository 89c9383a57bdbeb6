//go:build mujoco

package physics

// #include "guard.h"
import "C"

import "runtime"

// Vary makes m, a copy of the workspace's model, that model with its
// parameters scaled. It asks for a factor for each body's mass and inertia,
// one for all sliding friction, and one for each degree of freedom's damping.
// The state in d is lost.
func (d *Data) Vary(m *Model, mass, friction func() float64, damping func(dof int) float64) error {
	defer runtime.KeepAlive(m)
	from, to := d.model.c, m.c
	scaleMasses(from, to, mass)
	// A contact takes the greater friction of its two geoms, so they vary together.
	scaleSlidingFriction(from, to, friction())
	dampings := floats(to.dof_damping, to.nv)
	for i, value := range floats(from.dof_damping, from.nv) {
		dampings[i] = damping(i) * value
	}
	status := C.sf_set_const(to, d.c, &d.text[0])
	if status != 0 {
		return d.text.err()
	}
	return nil
}

// scaleMasses draws a factor for each body's mass and its three moments of inertia.
func scaleMasses(from, to *C.mjModel, draw func() float64) {
	masses := floats(to.body_mass, to.nbody)
	inertias := floats(to.body_inertia, 3*to.nbody)
	originalInertias := floats(from.body_inertia, 3*from.nbody)
	for body, mass := range floats(from.body_mass, from.nbody) {
		factor := draw()
		masses[body] = factor * mass
		for i := 3 * body; i < 3*body+3; i++ {
			inertias[i] = factor * originalInertias[i]
		}
	}
}

// scaleSlidingFriction scales the first of each geom's three coefficients, and the
// first two of each explicit pair's five. The others resist spinning and rolling.
func scaleSlidingFriction(from, to *C.mjModel, factor float64) {
	geoms := floats(to.geom_friction, 3*to.ngeom)
	for i, value := range floats(from.geom_friction, 3*from.ngeom) {
		if i%3 == 0 {
			geoms[i] = factor * value
		}
	}
	pairs := floats(to.pair_friction, 5*to.npair)
	for i, value := range floats(from.pair_friction, 5*from.npair) {
		if i%5 < 2 {
			pairs[i] = factor * value
		}
	}
}
