package kernel

import (
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// hugePage is the floats in a page of 2 MiB.
	hugePage = 2 << 20 / 4
	// manyWeights is the floats from which a layer is worth part of a huge page.
	manyWeights = 1 << 14
)

// spare is the unused end of the latest run of huge pages.
var spare struct {
	sync.Mutex
	floats []float32
}

// weightMemory returns n zeros that start on a cache line. Large layers share
// huge pages: small ones land unevenly in the cache's sets, so that a model
// which fits would still evict itself.
func weightMemory(n int) []float32 {
	if n < manyWeights {
		return aligned(n, cacheLine)
	}
	spare.Lock()
	defer spare.Unlock()
	if len(spare.floats) < n {
		wholePages := (n + hugePage - 1) &^ (hugePage - 1)
		spare.floats = aligned(wholePages, hugePage)
		bytes := unsafe.Slice((*byte)(unsafe.Pointer(&spare.floats[0])), 4*len(spare.floats))
		// This is only advice. Dropping the zeros lets them return as huge pages.
		if err := unix.Madvise(bytes, unix.MADV_HUGEPAGE); err == nil {
			_ = unix.Madvise(bytes, unix.MADV_DONTNEED)
		}
	}
	s := spare.floats[:n:n]
	spare.floats = spare.floats[padded(n):]
	return s
}
