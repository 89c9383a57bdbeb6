package nn

import (
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// ListState names the values of params.
func ListState(c *snapshot.Codec, params []*Param) {
	for _, p := range params {
		snapshot.Slice(c, p.Value)
	}
}

// ListState names the optimiser's state, and the parameters that it moves.
func (a *Adam) ListState(c *snapshot.Codec) {
	ListState(c, a.params)
	snapshot.Slice(c, a.m...)
	snapshot.Slice(c, a.v...)
	snapshot.Value(c, &a.steps)
}

// ListState names the normalizer's state.
func (n *Normalizer) ListState(c *snapshot.Codec) {
	snapshot.Value(c, &n.moments.Count)
	snapshot.Slice(c, n.moments.Mean, n.moments.Variance)
	snapshot.Slice(c, n.shift, n.scale)
}
