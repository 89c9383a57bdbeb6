package engine

import (
	"math/bits"
	"slices"
)

// allocate gives each tensor zeroed memory of its own, or refuses before taking any.
func (p *planner) allocate(tensors []*tensor) {
	for _, t := range tensors {
		if t.typ.IsFloat() {
			p.spendMemory(4 * int64(t.size))
		} else {
			p.spendMemory(8 * int64(t.size))
		}
	}
	for _, t := range tensors {
		if t.typ.IsFloat() {
			t.floats = make([]float32, t.size)
		} else {
			t.ints = make([]int64, t.size)
		}
	}
}

// sizeClass groups tensors that may take turns in one buffer: those of one kind
// whose sizes are within a factor of two.
type sizeClass struct {
	float bool
	bits  int
}

func classOf(t *tensor) sizeClass {
	return sizeClass{float: t.typ.IsFloat(), bits: bits.Len(uint(t.size))}
}

// bufferPool hands out buffers, and takes them back for reuse. A buffer is a
// tensor with no shape, as large as the largest tensor that has used it.
type bufferPool struct {
	all  []*tensor
	free map[sizeClass][]*tensor
}

// take returns a buffer for t. An output never gets one that another has used.
func (pool *bufferPool) take(t *tensor) *tensor {
	class := classOf(t)
	free := pool.free[class]
	if len(free) == 0 || t.isOutput {
		buffer := &tensor{typ: t.typ, size: t.size}
		pool.all = append(pool.all, buffer)
		return buffer
	}
	buffer := free[len(free)-1]
	pool.free[class] = free[:len(free)-1]
	buffer.size = max(buffer.size, t.size)
	return buffer
}

// release makes the buffer that t had free for another tensor of its class.
func (pool *bufferPool) release(t, buffer *tensor) {
	class := classOf(t)
	pool.free[class] = append(pool.free[class], buffer)
}

// assignBuffers gives memory to every tensor of a run. Inputs and outputs keep
// theirs; any other hands its buffer on after the last step that reads it.
func (p *planner) assignBuffers(inputs []*tensor) {
	lastUse := map[*tensor]*node{}
	for _, n := range p.schedule {
		for _, t := range n.writes {
			lastUse[t] = n
		}
		for _, t := range n.reads {
			lastUse[t.owner] = n
		}
	}

	pool := bufferPool{free: map[sizeClass][]*tensor{}}
	buffers := map[*tensor]*tensor{} // by the tensor that a step writes
	for _, n := range p.schedule {
		// Taking before releasing keeps a step from writing to what it reads.
		for _, t := range n.writes {
			buffers[t] = pool.take(t)
		}
		for _, t := range slices.Concat(n.reads, n.writes) {
			owner := t.owner
			if buffers[owner] != nil && lastUse[owner] == n && !owner.isOutput {
				pool.release(owner, buffers[owner])
				delete(lastUse, owner) // a step may read a tensor twice
			}
		}
	}

	p.allocate(slices.Concat(inputs, pool.all))
	for t, buffer := range buffers {
		t.bind(buffer)
	}
	for _, t := range p.views {
		t.bind(t.owner)
	}
}

// bind points t at the start of another tensor's memory, if that has any.
func (t *tensor) bind(to *tensor) {
	if to.floats != nil {
		t.floats = to.floats[:t.size:t.size]
	}
	if to.ints != nil {
		t.ints = to.ints[:t.size:t.size]
	}
}
