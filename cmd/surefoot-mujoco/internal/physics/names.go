//go:build mujoco

package physics

// #include "guard.h"
// #include "version.h"
import "C"

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unsafe"

	"github.com/surefoot-robotics/surefoot/internal/text"
)

// Lookup returns the live values behind a name such as qpos or body.torso.pos.
// Names in more are offered beside the model's.
func (d *Data) Lookup(path []string, more map[string][]float64) ([]float64, error) {
	all := d.arrays()
	maps.Copy(all, more)
	d.addObjects(all)
	name := strings.Join(path, ".")
	values, ok := all[name]
	if !ok {
		return nil, fmt.Errorf("unknown name %q; %s", name, text.Suggest(name, relatives(path, all)))
	}
	if len(values) == 0 {
		return nil, fmt.Errorf("%s is empty in this model", name)
	}
	isBodyContact := len(path) == 3 && path[0] == "body" && path[2] == "contact"
	if name == "cfrc_ext" || isBodyContact {
		d.forces = 1
	}
	return values, nil
}

// relatives lists the names that go on from the longest known start of path,
// each cut after the part that follows it.
func relatives(path []string, all map[string][]float64) []string {
	found := map[string]bool{}
	for n := len(path); n >= 0 && len(found) == 0; n-- {
		for name := range all {
			parts := strings.Split(name, ".")
			if len(parts) > n && slices.Equal(parts[:n], path[:n]) {
				found[strings.Join(parts[:n+1], ".")] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(found))
}

// arrays returns MuJoCo's whole arrays, by their names in mjData.
func (d *Data) arrays() map[string][]float64 {
	m, c := d.model.c, d.c
	return map[string][]float64{
		"qpos": d.Qpos, "qvel": d.Qvel, "ctrl": d.Ctrl,
		"time":            floats(&c.time, 1),
		"ncon":            d.contacts[:],
		"act":             floats(c.act, m.na),
		"qacc":            floats(c.qacc, m.nv),
		"sensordata":      floats(c.sensordata, m.nsensordata),
		"actuator_force":  floats(c.actuator_force, C.sf_force_count(m)),
		"qfrc_constraint": floats(c.qfrc_constraint, m.nv),
		"cfrc_ext":        floats(c.cfrc_ext, 6*m.nbody),
	}
}

// addObjects adds the values of each body, site, joint and sensor that has a name.
func (d *Data) addObjects(all map[string][]float64) {
	m, c := d.model.c, d.c
	// rows names the rows of an array that has one for each object of a kind.
	rows := func(format string, kind C.int, count int, first *C.mjtNum, width int) {
		for i := range count {
			if name := d.model.name(kind, i); name != "" {
				all[fmt.Sprintf(format, name)] = floats(first, count*width)[i*width:][:width]
			}
		}
	}
	rows("body.%s.pos", C.mjOBJ_BODY, int(m.nbody), c.xpos, 3)
	rows("body.%s.quat", C.mjOBJ_BODY, int(m.nbody), c.xquat, 4)
	rows("body.%s.mat", C.mjOBJ_BODY, int(m.nbody), c.xmat, 9)
	rows("body.%s.com", C.mjOBJ_BODY, int(m.nbody), c.subtree_com, 3)
	rows("body.%s.contact", C.mjOBJ_BODY, int(m.nbody), c.cfrc_ext, 6)
	rows("site.%s.pos", C.mjOBJ_SITE, int(m.nsite), c.site_xpos, 3)
	rows("site.%s.mat", C.mjOBJ_SITE, int(m.nsite), c.site_xmat, 9)

	// spans names the parts of an array, each of which ends where the next starts.
	spans := func(format string, kind C.int, count int, first *C.int, values []float64) {
		starts := append(slices.Clone(unsafe.Slice(first, count)), C.int(len(values)))
		for i := range count {
			if name := d.model.name(kind, i); name != "" {
				all[fmt.Sprintf(format, name)] = values[starts[i]:starts[i+1]]
			}
		}
	}
	spans("joint.%s.pos", C.mjOBJ_JOINT, int(m.njnt), m.jnt_qposadr, d.Qpos)
	spans("joint.%s.vel", C.mjOBJ_JOINT, int(m.njnt), m.jnt_dofadr, d.Qvel)
	spans("sensor.%s", C.mjOBJ_SENSOR, int(m.nsensor), m.sensor_adr, all["sensordata"])
}
