package policy

import "github.com/surefoot-robotics/surefoot/internal/snapshot"

// MarshalBinary returns the policy's memory. Only a policy that this build opened
// with the same wiring takes it back. A model's random draws are not part of it.
func (p *Policy) MarshalBinary() ([]byte, error) { return snapshot.Take(p.listState) }

// UnmarshalBinary continues exactly from MarshalBinary, or changes nothing.
func (p *Policy) UnmarshalBinary(data []byte) error { return snapshot.Restore(data, p.listState) }

// Bookmark lets a policy act on imagined estimates, and then go on as if it had not.
// Neither of its methods allocates. A model's random draws are not taken back.
type Bookmark struct{ state *snapshot.Bookmark }

// NewBookmark makes room for a copy of the policy's memory.
func (p *Policy) NewBookmark() Bookmark {
	return Bookmark{snapshot.NewBookmark(func(c *snapshot.Codec) {
		p.listState(c)
		snapshot.Slice(c, p.main.fear)
	})}
}

// Save notes the policy's memory.
func (b Bookmark) Save() { b.state.Save() }

// Restore returns the policy to the last Save.
func (b Bookmark) Restore() { b.state.Restore() }

func (p *Policy) listState(c *snapshot.Codec) {
	snapshot.Value(c, &p.ticks)
	snapshot.Slice(c, p.shaper.command)
	if p.shaper.chooser != nil {
		snapshot.Slice(c, p.shaper.chooser.oneHot)
		if chance := p.shaper.chooser.chance; chance != nil {
			snapshot.Value(c, chance)
		}
	}
	snapshot.Slice(c, p.memory...)
	if f := &p.shaper.lowPass; f.values != nil {
		snapshot.Slice(c, f.values)
		snapshot.Value(c, &f.started)
	}
	if w := p.main.window; w != nil {
		snapshot.Slice(c, make([]byte, w.length)) // so that another length is refused
		for _, s := range w.state {
			snapshot.Slice(c, s.held.Floats)
			snapshot.Slice(c, s.held.Ints)
		}
	}
	for _, n := range append([]*network{p.main}, p.encoders...) {
		snapshot.Slice(c, n.result)
		for _, pair := range n.state {
			snapshot.Slice(c, pair.input.Floats)
			snapshot.Slice(c, pair.input.Ints)
		}
		for _, f := range n.feeds {
			snapshot.Slice(c, f.frames...)
		}
	}
}
