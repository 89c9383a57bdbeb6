package main

import (
	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
)

// slUCRL is UCRL2 on groups of readings. It forms them afresh each time its steps double,
// so that a wrong merge does not last.
type slUCRL struct {
	*ucrl2
	neighbours *pomdp.Neighbours
	propose    proposer
	regroupAt  float64
}

// A proposer returns which readings are tested for a merge, as Pairs.Group takes it.
type proposer func(*pomdp.Neighbours) func(y, z int) bool

// The thesis's proposer is (*pomdp.Neighbours).Proposals. This one leaves all to the counts.
func proposeAll(*pomdp.Neighbours) func(y, z int) bool { return nil }

func newSLUCRL(size pomdp.Size, worth []float64, width float64, propose proposer) *slUCRL {
	return &slUCRL{ucrl2: newUCRL2(size, worth, width), neighbours: pomdp.NewNeighbours(size), propose: propose, regroupAt: 1000}
}

func (l *slUCRL) learn(before, step, after pomdp.Step) {
	l.neighbours.Add(before, step, after)
	l.ucrl2.learn(before, step, after)
	if l.steps < l.regroupAt {
		return
	}
	l.regroupAt *= 2
	grouping := l.pairs.Group(l.propose(l.neighbours))
	stillAllSingle := grouping.Groups() == len(grouping) && l.grouping.Groups() == len(grouping)
	if !stillAllSingle {
		l.grouping = grouping
		l.plan()
	}
}
