package spectral

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// chances returns a distribution that leans to one value, so that cases differ.
func chances(rng *rand.Rand, n, likeliest int) []float64 {
	p := make([]float64, n)
	for i := range p {
		p[i] = rng.Float64()
	}
	p[likeliest] += 2
	floats.Scale(1/floats.Sum(p), p)
	return p
}

// exactTable returns the table of k random cases, whose views have different sizes.
func exactTable(rng *rand.Rand, k int) (*Table, []Case) {
	table := NewTable(k+3, k+1, k+2)
	var cases []Case
	for x, weight := range chances(rng, k, 0) {
		c := Case{weight, chances(rng, k+1, x), chances(rng, k+2, x)}
		for i, first := range chances(rng, k+3, x) {
			for j, second := range c.Second {
				for l, third := range c.Third {
					table.Add(i, j, l, 1000*weight*first*second*third)
				}
			}
		}
		cases = append(cases, c)
	}
	return table, cases
}

func TestAnExactTableGivesItsCasesBack(t *testing.T) {
	for seed := range uint64(40) {
		k := 1 + int(seed%5)
		table, want := exactTable(rand.New(rand.NewPCG(seed, 0)), k)
		got, err := table.Decompose(k)
		rig.Must(t, err)
		for _, w := range want {
			isIt := func(c Case) bool {
				return math.Abs(c.Weight-w.Weight)+floats.Distance(c.Second, w.Second, 1)+floats.Distance(c.Third, w.Third, 1) < 1e-10
			}
			if !slices.ContainsFunc(got, isIt) {
				t.Errorf("seed %d: %v is not among %v", seed, w, got)
			}
		}
	}
}

func TestMoreCasesThanATableHoldsAreRefused(t *testing.T) {
	two, _ := exactTable(rand.New(rand.NewPCG(1, 0)), 2)
	for k, table := range map[int]*Table{0: two, 1: NewTable(2, 2, 2), 3: two, 9: two} {
		if _, err := table.Decompose(k); !errors.Is(err, ErrRank) {
			t.Errorf("%d cases gave %v", k, err)
		}
	}
}

func TestRankCountsTheCasesAndNotTheNoise(t *testing.T) {
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 0))
		k := 1 + int(seed%4)
		table := NewTable(13, 13, 1)
		for range 5000 {
			x := rng.IntN(k)
			table.Add(x+k*rng.IntN(12/k), x+k*rng.IntN(12/k), 0, 1)
		}
		table.Add(12, 12, 0, 1) // two rare values that meet
		if got := Rank(table.Pair(0, 1)); got != k {
			t.Errorf("seed %d: got %d, want %d", seed, got, k)
		}
	}
}
