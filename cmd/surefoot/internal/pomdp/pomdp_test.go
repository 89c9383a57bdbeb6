package pomdp

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// stickyWorld has states that last, and a likeliest reading for each.
func stickyWorld(rng *rand.Rand, states int, size Size) *Model {
	m := NewModel(states, size)
	for _, row := range append(m.rows(), m.Share, m.Start) {
		for i := range row {
			row[i] = 0.2 + rng.Float64()
		}
	}
	for x := range states {
		m.Reading[x][x] += 4
		for a := range size.Actions {
			m.Transition[a][x][x] += 5
		}
	}
	m.Normalise(0)
	return m
}

// outcome is a step, and the state that it leads to.
type outcome struct {
	Step
	next int
}

// outcomes yields each that can come of a state, with its chance. policy gives that of an action at a reading.
func outcomes(m *Model, x int, policy func(a, y int) float64) iter.Seq2[outcome, float64] {
	return func(yield func(outcome, float64) bool) {
		for y, reading := range m.Reading[x] {
			for a := range m.Reward {
				for r, reward := range m.Reward[a][x] {
					for next, transition := range m.Transition[a][x] {
						yield(outcome{Step{y, a, r}, next}, reading*policy(a, y)*reward*transition)
					}
				}
			}
		}
	}
}

// exactly counts every three steps by their chance.
func exactly(m *Model, policy func(a, y int) float64, count func(before, step, after Step, n float64)) {
	for x, share := range m.Share {
		for first, p := range outcomes(m, x, policy) {
			for second, q := range outcomes(m, first.next, policy) {
				for y, reading := range m.Reading[second.next] {
					count(first.Step, second.Step, Step{y, Unknown, Unknown}, 1e9*share*p*q*reading)
				}
			}
		}
	}
}

// favouring gives one of two actions a chance of 0.8.
func favouring(favourite, a int) float64 {
	if a == favourite {
		return 0.8
	}
	return 0.2
}

func TestExactCountsGiveTheModelBack(t *testing.T) {
	gripper, _ := Gripper()
	for i, m := range []*Model{gripper, stickyWorld(seeded(1), 3, Size{5, 2, 3}), stickyWorld(seeded(2), 4, Size{4, 2, 1})} {
		counts := NewTriples(m.Size())
		exactly(m, func(a, y int) float64 { return favouring(y%2, a) }, counts.Add)
		got, err := counts.Estimate(len(m.Share), []int{0, 1})
		rig.Must(t, err)
		if d := m.Distance(got); !(d.Worst() < 1e-10) {
			t.Errorf("world %d is off by %v", i, d)
		}
	}
}

func TestRefiningLearnsModesThatLastUnderActionsThatFollowABelief(t *testing.T) {
	m, worth := Gripper()
	lasting := [][]float64{{0.995, 0.005}, {0.005, 0.995}}
	m.Transition = [][][]float64{lasting, lasting}
	rng := seeded(1)
	world, belief, values := NewWorld(m, rng), m.NewBelief(), m.Values([][]float64{worth, worth}, Discount)
	counts := NewTriples(m.Size())
	run := &Stretch{}
	before := NoStep
	for range 40_000 {
		belief.Observe(world.Reading)
		step := world.Act((belief.Best(values) + rng.IntN(5)/4) % 2)
		belief.Advance(step.Action, step.Reward)
		counts.Add(before, step, Step{Reading: world.Reading}, 1)
		before = step
		if rng.IntN(10) == 0 {
			step.Reading = Unknown
		}
		if rng.IntN(10) == 0 {
			step.Action = Unknown
		}
		run.Append(step)
	}
	start, err := counts.Estimate(2, []int{0, 1})
	rig.Must(t, err)
	first, refined := m.Distance(start), m.Distance(start.Refined([]*Stretch{run}))
	if first.Transition < 0.01 || refined.Transition > 0.005 || refined.Worst() > 0.05 {
		t.Errorf("the errors went from %v to %v", first, refined)
	}
}

func TestDistanceIgnoresTheOrderOfStates(t *testing.T) {
	m := stickyWorld(seeded(3), 3, Size{4, 2, 2})
	other := m.Renumbered([]int{2, 0, 1})
	other.Transition[1][0][0] -= 0.1
	other.Transition[1][0][2] += 0.1
	if d := m.Distance(other); d.Reading != 0 || d.Reward != 0 || math.Abs(d.Transition-0.2) > 1e-12 {
		t.Errorf("got %v", d)
	}
}

func TestTheBeliefIsTheSumOverEveryPathOfStates(t *testing.T) {
	m := stickyWorld(seeded(4), 3, Size{4, 2, 2})
	steps := []Step{{0, 1, 1}, {3, 0, Unknown}, {Unknown, 1, 0}, {2, 0, 1}, {2, Unknown, 1}, {1, Unknown, Unknown}}
	seen := func(chances []float64, i int) float64 {
		if i == Unknown {
			return 1
		}
		return chances[i]
	}
	want := make([]float64, 3)
	var walk func(x int, rest []Step, weight float64)
	walk = func(x int, rest []Step, weight float64) {
		s := rest[0]
		weight *= seen(m.Reading[x], s.Reading)
		if len(rest) == 1 {
			want[x] += weight
			return
		}
		if s.Action == Unknown {
			for next := range m.Share {
				walk(next, rest[1:], weight*(m.Transition[0][x][next]+m.Transition[1][x][next])/2)
			}
			return
		}
		for next, chance := range m.Transition[s.Action][x] {
			walk(next, rest[1:], weight*seen(m.Reward[s.Action][x], s.Reward)*chance)
		}
	}
	for x, share := range m.Start {
		walk(x, steps, share)
	}
	floats.Scale(1/floats.Sum(want), want)

	b := m.NewBelief()
	for i, s := range steps {
		if i > 0 {
			b.Advance(steps[i-1].Action, steps[i-1].Reward)
		}
		b.Observe(s.Reading)
	}
	if !floats.EqualApprox(b.Chances, want, 1e-12) {
		t.Errorf("got %v, want %v", b.Chances, want)
	}
}

func TestValuesLookBeyondTheNextReward(t *testing.T) {
	// In state 0, action 0 pays 0.5 and stays. Action 1 pays nothing, but leads to 1 at every step.
	m := &Model{
		Share:      []float64{0, 1},
		Start:      []float64{1, 0},
		Reading:    [][]float64{{1}, {1}},
		Reward:     [][][]float64{{{0.5, 0.5}, {0, 1}}, {{1, 0}, {0, 1}}},
		Transition: [][][]float64{{{1, 0}, {0, 1}}, {{0, 1}, {0, 1}}},
	}
	q := m.Values([][]float64{{0, 1}, {0, 1}}, Discount)
	if gain := q[0][1] - q[0][0]; math.Abs(gain-(9-(0.5+0.9*9))) > 1e-9 || m.NewBelief().Best(q) != 1 {
		t.Errorf("got %v", q)
	}
}

func TestExactCountsGiveEachStatesReadings(t *testing.T) {
	m := RichWorld(seeded(5), 3, 7, 2)
	n := NewNeighbours(m.Size())
	exactly(m, func(_, _ int) float64 { return 0.5 }, func(before, step, after Step, count float64) {
		n.tables[step.Action].Add(before.Reading, after.Reading, step.Reading, count)
	})
	cases, err := n.tables[0].Decompose(3)
	rig.Must(t, err)
	for _, c := range cases {
		if !slices.ContainsFunc(m.Reading, func(row []float64) bool { return floats.Distance(row, c.Third, 1) < 1e-10 }) {
			t.Errorf("%v is not among %v", c.Third, m.Reading)
		}
	}
	proposed := n.Proposals()
	for y := range 7 {
		for z := range 7 {
			if proposed(y, z) != (y%3 == z%3) {
				t.Errorf("readings %d and %d: proposed is %v", y, z, proposed(y, z))
			}
		}
	}
}

func TestGroupsHoldReadingsOfOneState(t *testing.T) {
	const worlds, states = 20, 5
	extra := 0
	for seed := range uint64(worlds) {
		rng := seeded(seed)
		m := RichWorld(rng, states, 20, 3)
		world, pairs := NewWorld(m, rng), NewPairs(m.Size())
		for range 30_000 {
			step := world.Act(rng.IntN(3))
			pairs.Add(step, Step{Reading: world.Reading})
		}
		g := pairs.Group(nil)
		extra += g.Groups() - states
		for y, group := range g {
			if first := slices.Index(g, group); first%states != y%states {
				t.Errorf("seed %d: readings %d and %d share a group", seed, first, y)
			}
		}
	}
	// Each of a world's 15 merges is refused by chance once in a hundred.
	if extra > worlds/3 {
		t.Errorf("there were %d groups too many", extra)
	}
}

func TestManyReadingsOfOneStateAreNotSortedByTheirNoise(t *testing.T) {
	const readings = 100
	for seed := range uint64(4) {
		rng, pairs := seeded(seed), NewPairs(Size{readings, 2, 2})
		y := 0
		for range 1500 * readings {
			next := rng.IntN(readings)
			pairs.Add(Step{y, rng.IntN(2), rng.IntN(2)}, Step{Reading: next})
			y = next
		}
		visits := pairs.Pooled(pairs.Group(nil)).Visits()
		if floats.Max(visits) < 0.95*floats.Sum(visits) {
			t.Errorf("seed %d: the groups have %v steps", seed, visits)
		}
	}
}

func TestReadingsStayApartWithoutEvidence(t *testing.T) {
	// All have the same reward, and none leads anywhere. 0 and 1 met one action, 2 only another, and 3 is rare.
	pairs := NewPairs(Size{4, 2, 1})
	for y, visits := range []int{400, 300, 200, LeastVisits - 1} {
		for range visits {
			pairs.Add(Step{y, []int{0, 0, 1, 0}[y], 0}, NoStep)
		}
	}
	if g := pairs.Group(nil); !slices.Equal(g, Grouping{0, 0, 1, 2}) {
		t.Errorf("got %v", g)
	}
}

func TestTheStatisticIsPearsons(t *testing.T) {
	// For a table of two by two it is n(ad - bc)² over the product of the margins. The last outcome is too rare to count.
	var test chiSquared
	test.add([]float64{30, 10, 4}, []float64{20, 40, 1})
	want := 100.0 * (30*40 - 10*20) * (30*40 - 10*20) / (40 * 60 * 50 * 50)
	if math.Abs(test.statistic-want) > 1e-9 || test.freedom != 1 {
		t.Errorf("got %+v, want %g", test, want)
	}
}
