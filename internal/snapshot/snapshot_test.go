package snapshot

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

type walker struct {
	steps int
	trail []float32
	rng   *rand.PCG
}

func (w *walker) list(c *Codec) {
	Value(c, &w.steps)
	Slice(c, w.trail)
	Nested(c, w.rng)
}

func TestStateMovesToAnObjectOfTheSameShapeAndToNoOther(t *testing.T) {
	from := &walker{7, []float32{1, 2}, rand.NewPCG(1, 2)}
	data, err := Take(from.list)
	to := &walker{0, make([]float32, 2), rand.NewPCG(0, 0)}
	if err := errors.Join(err, Restore(data, to.list)); err != nil || to.steps != 7 || to.trail[1] != 2 || to.rng.Uint64() != from.rng.Uint64() {
		t.Errorf("got %+v, %v", to, err)
	}
	flipped := slices.Clone(data)
	flipped[len(flipped)-1]++
	for size, data := range map[int][][]byte{2: {nil, data[:9], flipped}, 3: {data}} {
		for _, data := range data {
			other := &walker{0, make([]float32, size), rand.NewPCG(0, 0)}
			if err := Restore(data, other.list); !errors.Is(err, ErrMismatch) || other.steps != 0 {
				t.Errorf("got %+v, %v", other, err)
			}
		}
	}
}

func TestStateOfTheSameSizeButAnotherShapeIsRefused(t *testing.T) {
	type pair struct{ x, y int32 }
	type swapped struct{ y, x int32 }
	data, err := Take(func(c *Codec) { Value(c, &pair{1, 2}) })
	if err != nil {
		t.Fatal(err)
	}
	for name, list := range map[string]func(*Codec){
		"other fields": func(c *Codec) { Value(c, &swapped{y: 3, x: 4}) },
		"another type": func(c *Codec) { Value(c, new(float64)) },
		"two pieces":   func(c *Codec) { Value(c, new(int32), new(int32)) },
	} {
		if err := Restore(data, list); !errors.Is(err, ErrMismatch) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestASnapshotIsAllocatedAtItsExactSize(t *testing.T) {
	data, err := Take((&walker{7, make([]float32, 1000), rand.NewPCG(1, 2)}).list)
	if err != nil || cap(data) != len(data) {
		t.Errorf("%d bytes lie in a buffer of %d; %v", len(data), cap(data), err)
	}
}
