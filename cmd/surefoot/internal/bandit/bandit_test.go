package bandit

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var seeds = flag.Int("seeds", 3, "how many worlds each regret is the median of")

const noise = 0.1

// world offers candidates that lie near a subspace, as in the thesis's experiment.
type world struct {
	rng          *rand.Rand
	d, m, offers int
	perturbation float64    // the mean squared length of a candidate's noise, d_ψ
	basis        *mat.Dense // [d, d]: the subspace is its first m columns
	weights      []float64
}

// newWorld has true weights of length 1, of which outside lies outside the subspace.
func newWorld(seed uint64, d, m, offers int, perturbation, outside float64) *world {
	w := &world{rng: rand.New(rand.NewPCG(seed, 0)), d: d, m: m, offers: offers, perturbation: perturbation}
	w.basis = rotation(w.rng, d)
	latent := normals(w.rng, d)
	floats.Scale(math.Sqrt(1-outside*outside)/floats.Norm(latent[:m], 2), latent[:m])
	floats.Scale(outside/floats.Norm(latent[m:], 2), latent[m:])
	var weights mat.VecDense
	weights.MulVec(w.basis, mat.NewVecDense(d, latent))
	w.weights = weights.RawVector().Data
	return w
}

func normals(rng *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	return values
}

func rotation(rng *rand.Rand, d int) *mat.Dense {
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(mat.NewDense(d, d, normals(rng, d*d)))
	qr.QTo(&q)
	return &q
}

func (w *world) offer() *mat.Dense {
	latent := mat.NewDense(w.offers, w.m, nil)
	latent.Apply(func(_, _ int, _ float64) float64 { return 2*w.rng.Float64() - 1 }, latent)
	var candidates mat.Dense
	candidates.Mul(latent, w.basis.Slice(0, w.d, 0, w.m).T())
	floats.AddScaled(candidates.RawMatrix().Data, math.Sqrt(w.perturbation/float64(w.d)), normals(w.rng, w.offers*w.d))
	return &candidates
}

func leading(t *testing.T, scatter *mat.SymDense, m int) *mat.Dense {
	directions, variances, err := Principal(scatter)
	rig.Must(t, err)
	return mat.DenseCopyOf(directions.Slice(0, len(variances), 0, m))
}

// player is OFUL if its rank is 0. It sees the features through turn, unless that is nil.
type player struct {
	rank  int
	width float64
	turn  *mat.Dense
}

// play finds the subspace again in rounds 1, 2, 4, 8 and so on.
func (p player) play(t *testing.T, w *world, rounds int) (regret float64, choices []int) {
	b := New(w.d, noise, p.width)
	scatter := mat.NewSymDense(w.d, nil)
	var subspace *mat.Dense
	for round := 1; round <= rounds; round++ {
		offered := w.offer()
		seen := offered
		if p.turn != nil {
			seen = new(mat.Dense)
			seen.Mul(offered, p.turn)
		}
		if p.rank > 0 {
			scatter.SymRankK(scatter, 1, seen.T())
		}
		if p.rank > 0 && round&(round-1) == 0 {
			subspace = leading(t, scatter, p.rank)
		}
		bounds, err := b.Bound(seen, subspace)
		rig.Must(t, err)
		choice := bounds.Best()
		var scores mat.VecDense
		scores.MulVec(offered, mat.NewVecDense(w.d, w.weights))
		b.Learn(seen.RawRowView(choice), scores.AtVec(choice)+noise*w.rng.NormFloat64())
		regret += mat.Max(&scores) - scores.AtVec(choice)
		choices = append(choices, choice)
	}
	return regret, choices
}

func smallWorld() *world { return newWorld(1, 8, 2, 20, 1, 0) }

func TestAfterOnePullTheEstimateIsShrunkByTheRidge(t *testing.T) {
	b := New(2, noise, 1)
	b.Learn([]float64{0.6, 0.8}, 3)
	bounds, err := b.Bound(mat.NewDense(3, 2, []float64{1, 0, 0, 1, 0.6, 0.8}), nil)
	rig.Must(t, err)
	beta := noise*math.Sqrt(2*math.Log(20)+math.Log(2)) + 1
	if !floats.EqualApprox(bounds.Estimate, []float64{0.9, 1.2, 1.5}, 1e-12) || math.Abs(bounds.Upper[2]-1.5-beta/math.Sqrt2) > 1e-12 {
		t.Errorf("got %+v", bounds)
	}
}

func TestAtFullRankTheChoicesAreOFULs(t *testing.T) {
	_, want := player{width: 1}.play(t, smallWorld(), 100)
	if _, got := (player{rank: 8, width: 1}).play(t, smallWorld(), 100); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRotatingTheFeaturesChangesNoChoice(t *testing.T) {
	turn := rotation(rand.New(rand.NewPCG(7, 7)), 8)
	for _, rank := range []int{0, 2} {
		_, want := player{rank: rank, width: 1}.play(t, smallWorld(), 100)
		if _, got := (player{rank, 1, turn}).play(t, smallWorld(), 100); !slices.Equal(got, want) {
			t.Errorf("rank %d: got %v, want %v", rank, got, want)
		}
	}
}

func TestUnperturbedCandidatesGiveTheTrueProjection(t *testing.T) {
	w := newWorld(1, 8, 3, 20, 0, 0)
	var scatter mat.SymDense
	scatter.SymOuterK(1, w.offer().T())
	found := leading(t, &scatter, w.m)
	var got, want mat.SymDense
	got.SymOuterK(1, found)
	want.SymOuterK(1, w.basis.Slice(0, w.d, 0, w.m))
	if !mat.EqualApprox(&got, &want, 1e-10) {
		t.Errorf("got %v", mat.Formatted(&got))
	}
}

func TestAnAwaitedTrialNarrowsItsBoundAndMovesNoEstimate(t *testing.T) {
	b, candidates := New(2, noise, 1), mat.NewDense(2, 2, []float64{1, 0, 0, 1})
	b.Learn([]float64{1, 0}, 1)
	before, _ := b.Bound(candidates, nil)
	b.Await([]float64{0, 1})
	after, _ := b.Bound(candidates, nil)
	if !slices.Equal(after.Estimate, before.Estimate) || math.Abs(after.Upper[1]-before.Upper[1]/math.Sqrt2) > 1e-12 {
		t.Errorf("%+v became %+v", before, after)
	}
}

// With -v it also gives the narrowed and the greedy players' regrets.
func TestPSLBHasAShareOfOFULsRegret(t *testing.T) {
	for _, c := range []struct {
		perturbation, outside float64
		rounds                int
		most                  float64
	}{{1, 0, 1000, 0.5}, {10, 0, 1000, 0.5}, {20, 0, 1000, 0.75}, {10, 0.5, 3000, 1.1}} {
		regrets := func(p player) (all []float64) {
			for seed := range uint64(*seeds) {
				regret, _ := p.play(t, newWorld(1+seed, 50, 4, 200, c.perturbation, c.outside), c.rounds)
				all = append(all, regret)
			}
			return all
		}
		median := func(all []float64) float64 { return slices.Sorted(slices.Values(all))[len(all)/2] }
		oful, pslb := regrets(player{width: 1}), regrets(player{rank: 4, width: 1})
		ratio := median(floats.DivTo(make([]float64, *seeds), pslb, oful))
		if ratio > c.most {
			t.Errorf("%+v: the ratio is %.2f", c, ratio)
		}
		if testing.Verbose() {
			t.Logf("%+v: OFUL %.0f, PSLB %.0f, ratio %.2f; narrowed %.0f and %.0f; greedy %.0f", c, median(oful), median(pslb), ratio,
				median(regrets(player{width: 0.25})), median(regrets(player{rank: 4, width: 0.25})), median(regrets(player{})))
		}
	}
}
