//go:build mujoco

package physics

// #include "guard.h"
import "C"

import "runtime"

// Vary makes m, a copy of the workspace's model, that model with its
// parameters scaled. It asks for a factor for each body's mass and inertia,
// one for all sliding friction, and one for each degree of freedom's damping.
// The state in d is lost.
func (d *Data) Vary(m *Model, mass, friction, damping func() float64) error {
	defer runtime.KeepAlive(m)
	from, to := d.model.c, m.c
	for body := range int(from.nbody) {
		factor := mass()
		floats(to.body_mass, to.nbody)[body] = factor * floats(from.body_mass, from.nbody)[body]
		for i := 3 * body; i < 3*body+3; i++ {
			floats(to.body_inertia, 3*to.nbody)[i] = factor * floats(from.body_inertia, 3*from.nbody)[i]
		}
	}
	// A contact takes the greater friction of its two geoms, so they vary together.
	grip := friction()
	for i := range int(from.ngeom) {
		floats(to.geom_friction, 3*to.ngeom)[3*i] = grip * floats(from.geom_friction, 3*from.ngeom)[3*i]
	}
	for i, value := range floats(from.pair_friction, 5*from.npair) {
		if i%5 < 2 {
			floats(to.pair_friction, 5*to.npair)[i] = grip * value
		}
	}
	for i, value := range floats(from.dof_damping, from.nv) {
		floats(to.dof_damping, to.nv)[i] = damping() * value
	}
	if C.sf_set_const(to, d.c, &d.text[0]) != 0 {
		return d.text.err()
	}
	return nil
}
