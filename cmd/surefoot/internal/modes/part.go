package modes

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
)

// Refining needs the steps themselves. Of a long log it keeps about so many rows, in stretches drawn at random.
const maxKeptRows, stretchRows = 300_000, 1000

// part is a log, or one of its halves.
type part struct {
	name      string
	triples   *pomdp.Triples
	stretches []*pomdp.Stretch
}

// readParts returns the whole log, and then its halves.
func (l Log) readParts(ctx context.Context, v *Vocabulary, rows int) ([]*part, error) {
	var parts []*part
	for _, name := range []string{"the log", "the log's first half", "the log's second half"} {
		parts = append(parts, &part{name: name, triples: pomdp.NewTriples(v.size())})
	}
	rng := rand.New(rand.NewPCG(1, 1))
	row := 0
	var stretch *pomdp.Stretch
	err := l.eachStep(ctx, v, func(w window) {
		owners := []*part{parts[0], parts[1+min(2*row/rows, 1)]}
		startsHalf := row == (rows+1)/2
		if w.first || startsHalf || stretch.Len() == stretchRows {
			stretch = &pomdp.Stretch{StartsRun: w.first}
			isKept := rng.IntN(rows) < maxKeptRows
			for _, p := range owners {
				if isKept {
					p.stretches = append(p.stretches, stretch)
				}
			}
		}
		stretch.Append(w.step)
		for _, p := range owners {
			p.triples.Add(w.before, w.step, w.after, 1)
		}
		row++
	})
	return parts, err
}

// steps returns how many were counted with both of their neighbours.
func (p *part) steps() (steps int) {
	for _, taken := range p.triples.Taken() {
		steps += int(floats.Sum(taken))
	}
	return steps
}

// estimate returns the spectral estimate, and the most modes that any action's steps show. The
// model is nil if that is too few. It leaves to refining the actions that cannot be decomposed,
// such as one that always leads to the same mode.
func (p *part) estimate(modes int) (_ *pomdp.Model, shown int) {
	var telling []int
	for a := range p.triples.Taken() {
		states := p.triples.States(a)
		shown = max(shown, states)
		if states < modes {
			continue
		}
		if _, err := p.triples.Estimate(modes, []int{a}); err == nil {
			telling = append(telling, a)
		}
	}
	m, err := p.triples.Estimate(modes, telling)
	if err != nil {
		return nil, min(shown, modes-1)
	}
	return m, shown
}
