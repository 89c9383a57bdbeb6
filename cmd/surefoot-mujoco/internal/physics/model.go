//go:build mujoco

// Package physics wraps the MuJoCo library. Nothing in it prints or writes a
// file, and its memory is freed with the Go values that own it.
package physics

// #cgo LDFLAGS: -lmujoco -lm
// #include <stdlib.h>
// #include "guard.h"
// #include "version.h"
import "C"

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"unsafe"
)

func init() { C.sf_silence() }

// Model is a compiled MJCF file.
type Model struct{ c *C.mjModel }

// message receives the text of an error from C.
type message [C.SF_ERROR_SIZE]C.char

func (m *message) err() error {
	text := strings.TrimPrefix(strings.TrimSpace(C.GoString(&m[0])), "Error: ")
	return errors.New(strings.Join(strings.Fields(text), " "))
}

// Load compiles an MJCF file.
func Load(path string) (*Model, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a file", path)
	}
	name := C.CString(path)
	defer C.free(unsafe.Pointer(name))
	var text message
	model := C.mj_loadXML(name, nil, &text[0], C.SF_ERROR_SIZE)
	if model == nil {
		return nil, fmt.Errorf("MuJoCo %s cannot load %s: %w", C.GoString(C.mj_versionString()), path, text.err())
	}
	C.sf_stay_awake(model)
	return own(model), nil
}

// own returns a Model that frees c when it is collected.
func own(c *C.mjModel) *Model {
	m := &Model{c}
	runtime.AddCleanup(m, func(c *C.mjModel) { C.mj_deleteModel(c) }, c)
	return m
}

// Copy returns a model that can be changed on its own.
func (m *Model) Copy() (*Model, error) {
	defer runtime.KeepAlive(m)
	var text message
	var model *C.mjModel
	status := C.sf_copy_model(m.c, &model, &text[0])
	if status != 0 {
		return nil, text.err()
	}
	return own(model), nil
}

// Timestep returns the seconds in a frame.
func (m *Model) Timestep() float64 { return float64(m.c.opt.timestep) }

// Bounds returns each actuator's ctrlrange.
func (m *Model) Bounds() (low, high []float32, err error) {
	if m.c.nu == 0 {
		return nil, nil, errors.New("the model has no actuator")
	}
	ranges := floats(m.c.actuator_ctrlrange, 2*m.c.nu)
	for i := range int(m.c.nu) {
		if ranges[2*i] >= ranges[2*i+1] {
			actuator := int(C.sf_actuator_of(m.c, C.int(i)))
			name := m.name(C.mjOBJ_ACTUATOR, actuator)
			return nil, nil, fmt.Errorf(
				"actuator %d %q needs a ctrlrange, which bounds the policy's action", actuator, name)
		}
		low = append(low, float32(ranges[2*i]))
		high = append(high, float32(ranges[2*i+1]))
	}
	return low, high, nil
}

// name returns "" for an object that has none.
func (m *Model) name(kind C.int, id int) string {
	return C.GoString(C.mj_id2name(m.c, kind, C.int(id)))
}

// floats views an array of MuJoCo's, whose counts have 64 bits from version 3.5 on.
func floats[Count ~int | ~int32 | ~int64](first *C.mjtNum, n Count) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(first)), n)
}
