package belief

import "github.com/surefoot-robotics/surefoot/internal/snapshot"

// MarshalBinary returns all that the belief has learned. Only a belief that this
// build made from the same model and spec takes it back.
func (b *Belief) MarshalBinary() ([]byte, error) { return snapshot.Take(b.list) }

// UnmarshalBinary continues exactly from MarshalBinary, or changes nothing. It runs
// the periods of Spec.Lag again, so a Takeover among them counts from their start.
func (b *Belief) UnmarshalBinary(data []byte) error {
	if err := snapshot.Restore(data, b.list); err != nil {
		return err
	}
	b.stdIsCurrent = false
	if b.timeline != nil {
		b.timeline.rebuild()
	}
	return nil
}

func (b *Belief) list(c *snapshot.Codec) {
	snapshot.Slice(c, b.latest)
	snapshot.Slice(c, b.lengths)
	snapshot.Slice(c, b.mean)
	snapshot.Value(c, &b.tick)
	if b.timeline != nil {
		b.timeline.list(c)
	}
}

func (t *timeline) list(c *snapshot.Codec) {
	// The period's number comes first, since it decides which estimator is the oldest.
	snapshot.Value(c, &t.current)
	snapshot.Value(c, &t.updateDue)
	t.oldest().list(c)
	for i := range t.periods {
		p := &t.periods[i]
		snapshot.Slice(c, p.values)
		snapshot.Slice(c, p.action)
		snapshot.Value(c, &p.released)
	}
}

func (e *estimator) list(c *snapshot.Codec) {
	snapshot.Value(c, &e.doubt)
	snapshot.Value(c, &e.health)
	snapshot.Value(c, &e.released)
	e.kinematic.list(c)
	if e.learned != nil {
		e.learned.list(c)
	}
}

func (k *kinematic) list(c *snapshot.Codec) {
	snapshot.Slice(c, k.guesses)
	snapshot.Slice(c, k.sensors)
	snapshot.Slice(c, k.floats)
	for i := range k.tracks {
		snapshot.Value(c, &k.tracks[i].trackState)
	}
}

func (f *learned) list(c *snapshot.Codec) { f.core.List(c) }
