package kernel

import (
	"os"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// fence is memory between two pages that fault when read or written.
type fence []float32

func newFence(t *testing.T) fence {
	const size = 1 << 20
	page := os.Getpagesize()
	memory, err := unix.Mmap(-1, 0, size+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := unix.Munmap(memory); err != nil {
			t.Error(err)
		}
	})
	if err := unix.Mprotect(memory[page:page+size], unix.PROT_READ|unix.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	return unsafe.Slice((*float32)(unsafe.Pointer(&memory[page])), size/4)
}

// eachFence runs f at every level, once with slices that end at a faulting
// page and once with slices that start at one. take(i, n) returns n random
// values in the ith of four fences.
func eachFence(t *testing.T, f func(t *testing.T, take func(i, n int) []float32)) {
	fences := []fence{newFence(t), newFence(t), newFence(t), newFence(t)}
	eachLevel(t, func(t *testing.T) {
		r := seeded()
		f(t, func(i, n int) []float32 { return fill(r, fences[i][len(fences[i])-n:]) })
		f(t, func(i, n int) []float32 { return fill(r, fences[i][:n:n]) })
	})
}
