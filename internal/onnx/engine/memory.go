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

func classOf(t *tensor) sizeClass { return sizeClass{t.typ.IsFloat(), bits.Len(uint(t.size))} }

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

	distinct := slices.Clone(inputs)
	buffers := map[*tensor]*tensor{}
	free := map[sizeClass][]*tensor{}
	take := func(t *tensor) {
		class, buffer := classOf(t), &tensor{typ: t.typ}
		if last := len(free[class]) - 1; last >= 0 && !t.isOutput {
			buffer, free[class] = free[class][last], free[class][:last]
		} else {
			distinct = append(distinct, buffer)
		}
		buffer.size, buffers[t] = max(buffer.size, t.size), buffer
	}
	release := func(n *node, tensors []*tensor) {
		for _, t := range tensors {
			if t = t.owner; buffers[t] != nil && lastUse[t] == n && !t.isOutput {
				free[classOf(t)] = append(free[classOf(t)], buffers[t])
				delete(lastUse, t) // a step may read a tensor twice
			}
		}
	}
	for _, n := range p.schedule {
		for _, t := range n.writes {
			take(t)
		}
		release(n, n.reads)
		release(n, n.writes)
	}

	p.allocate(distinct)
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
