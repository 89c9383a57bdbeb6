package nn

import (
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// List names the values of params.
func List(c *snapshot.Codec, params []*Param) {
	for _, p := range params {
		snapshot.Slice(c, p.Value)
	}
}

// List names the optimiser's state, and the parameters that it moves.
func (a *Adam) List(c *snapshot.Codec) {
	List(c, a.params)
	snapshot.Slice(c, a.m...)
	snapshot.Slice(c, a.v...)
	snapshot.Value(c, &a.steps)
}

// List names the normalizer's state.
func (n *Normalizer) List(c *snapshot.Codec) {
	snapshot.Value(c, &n.moments.Count)
	snapshot.Slice(c, n.moments.Mean, n.moments.Variance)
	snapshot.Slice(c, n.shift, n.scale)
}
