// Package kernel holds the arithmetic under the executor, the trainer and the
// belief. Each kernel has a plain Go twin and, where the processor allows,
// an assembly version chosen at start-up. SUREFOOT_KERNELS=go or avx2 caps
// the choice.
//
// No kernel allocates, touches memory outside its slices, or turns a NaN into
// a number. A slice too short for the stated shape is a bug in the caller and
// panics before any work is done. Element-wise kernels work on the length of
// their first slice, and their output may be one of their inputs, but must
// not otherwise overlap them. Levels agree to rounding, not bit for bit.
package kernel

import (
	"os"
	"slices"
)

// level is an instruction set. A higher level implies the lower ones.
type level int

const levelGo level = 0

// active is the level in use. Only tests change it.
var active = startingLevel()

func startingLevel() level { return choose(os.Getenv("SUREFOOT_KERNELS"), supported()) }

// choose returns the level with the given name if it is no higher than best,
// and otherwise best.
func choose(name string, best level) level {
	if i := slices.Index(levelNames[:best+1], name); i >= 0 {
		return level(i)
	}
	return best
}

// Name reports the instruction set in use, as SUREFOOT_KERNELS spells it.
func Name() string { return levelNames[active] }

// need panics unless s has n elements. It looks at the length, since
// reslicing would only look at the capacity.
func need(s []float32, n int) {
	if len(s) < n {
		panic("kernel: slice is too short for the shape given")
	}
}
