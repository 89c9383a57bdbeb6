package dynamics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/internal/ekf"
	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// The search for the delay.
const (
	// These bound its work, at about a second.
	maxDelayRows, maxActionColumns = 10_000, 512
	// rowsPerColumn is the least for a regression to mean anything.
	rowsPerColumn = 5
	// An action has an effect if it explains this much: 5% of one value's variance, and
	// significantSigmas standard deviations more than chance would.
	leastGain, significantSigmas = 0.05, 6
	// The effect starts at the newest action with onsetShare of the greatest gain. A newer one
	// with doubtShare of that gain leaves it in doubt.
	onsetShare, doubtShare = 0.5, 0.5
	// An action that gains this much on one value, 40% of its variance, plainly moves it.
	plainGain = 0.5
	// A fainter effect counts as delayed only if its first onsetLags hold focusShare of all the gain. The
	// actions of a policy with a memory tell of a noisy state, and so gain a little at scattered lags.
	onsetLags, focusShare = 3, 0.75
	// Actions with this much excitation are nearly white noise, which has 0.71, and tell nothing of the state.
	whiteExcitation = 0.6
)

// actionEffects is Granger's test, lag by lag: a regression of each change on the state and
// on the last actions. It is empty if the logs are too short for that.
type actionEffects struct {
	// gains is, by lag, how much an action adds to the older ones in predicting the change: the
	// fall in the logarithm of the errors' variance, summed over the values, beyond chance.
	gains []float64
	// quickest is the least lag at which some value plainly moves, or else the number of lags.
	quickest int
	// excitation is Result.Excitation.
	excitation *float64
}

// delay finds the newest action that clearly helps.
func (e actionEffects) delay() (periods int, ok bool) {
	if len(e.gains) == 0 || slices.Max(e.gains) < leastGain {
		return 0, false
	}
	onset := onsetShare * slices.Max(e.gains)
	periods = slices.IndexFunc(e.gains, func(gain float64) bool { return gain >= onset })
	if e.quickest < periods { // one actuator is quicker than the rest
		return e.quickest, true
	}
	if periods == 0 {
		return 0, true
	}
	inDoubt := slices.Max(e.gains[:periods]) > doubtShare*e.gains[periods]
	focus := floats.Sum(e.gains[periods:min(periods+onsetLags, len(e.gains))]) / floats.Sum(e.gains)
	// The oldest action also stands for all those before it, and if they are smooth, the next for their trend.
	older := len(e.gains) - 1 - periods
	faint := slices.Max(e.gains) < plainGain
	white := e.excitation != nil && *e.excitation >= whiteExcitation
	if faint && !white && (focus < focusShare || older <= 1) {
		return periods, false
	}
	return periods, !inDoubt && older > 0
}

func (d *dataset) actionEffects() actionEffects {
	n, m := len(d.header.Values), len(d.header.Actions)
	if m == 0 {
		return actionEffects{}
	}
	first := 1 + 2*n // the column of the oldest action
	affordable := min(maxActionColumns, min(d.rows, maxDelayRows)/rowsPerColumn-first)
	lags := min(ekf.MaxDelay+2, affordable/m, d.longest()/2)
	if lags < 2 {
		return actionEffects{}
	}
	cols := first + lags*m + n
	gram, rows := d.lagGram(lags, cols)
	if rows < 2*cols {
		return actionEffects{}
	}
	var cholesky mat.Cholesky
	positiveDefinite := cholesky.Factorize(gram)
	if !positiveDefinite {
		return actionEffects{}
	}
	// The square of factor(j, k) is what column j explains of column k, beyond the columns before j.
	factor := cholesky.RawU()
	e := actionEffects{excitation: excitation(gram, factor, n, m)}
	e.gains, e.quickest = lagGains(factor, n, m, lags, rows)
	return e
}

func lagGains(factor mat.Matrix, n, m, lags, rows int) (gains []float64, quickest int) {
	cols, _ := factor.Dims()
	gains = make([]float64, lags)
	quickest = lags
	own := make([]float64, lags) // one value's gains
	for target := cols - n; target < cols; target++ {
		unexplained := 0.0
		for j := cols - n; j <= target; j++ {
			unexplained += math.Pow(factor.At(j, target), 2)
		}
		for lag := range gains {
			before := unexplained
			for k := range m {
				unexplained += math.Pow(factor.At(cols-n-1-lag*m-k, target), 2)
			}
			own[lag] = math.Log(unexplained / before)
		}
		floats.Add(gains, own)
		strongest := floats.MaxIdx(own)
		if own[strongest] >= plainGain {
			quickest = min(quickest, strongest)
		}
	}
	// By chance alone, a gain is χ² with n × m degrees of freedom, over the spare rows.
	freedom := float64(n * m)
	chance := (freedom + significantSigmas*math.Sqrt(2*freedom)) / float64(rows-cols+n)
	for lag := range gains {
		gains[lag] = max(gains[lag]-chance, 0)
	}
	return gains, quickest
}

// excitation compares what is unexplained of each newest action with its step from the one before.
func excitation(gram, factor mat.Matrix, n, m int) *float64 {
	cols, _ := gram.Dims()
	var shares []float64
	for j := cols - n - m; j < cols-n; j++ {
		squaredSteps := gram.At(j, j) + gram.At(j-m, j-m) - 2*gram.At(j, j-m)
		moves := squaredSteps > 1e-6*gram.At(j, j)+1e-30
		if moves {
			shares = append(shares, min(1, factor.At(j, j)/math.Sqrt(squaredSteps)))
		}
	}
	if len(shares) == 0 {
		return nil
	}
	slices.Sort(shares)
	return &shares[len(shares)/2]
}

// lagGram returns the Gram matrix of rows that hold a one, the values, their last change,
// the last lags actions from the oldest on, and the next change. A gap holds the last reading,
// which can make an effect look later but never earlier.
func (d *dataset) lagGram(lags, cols int) (gram *mat.SymDense, rows int) {
	// ridge keeps constant and repeated columns from making the matrix singular.
	const ridge = 1e-9
	sums := make([]float64, cols*cols)
	var design []float64
	for _, log := range subsample(d.logs, maxDelayRows) {
		held := d.holdLast(log)
		design = design[:0]
		for t := lags; t < len(held)-1; t++ {
			start := len(design)
			design = append(design, 1)
			for i, x := range held[t] {
				design = append(design, x-d.header.Values[i].Centre)
			}
			design = d.appendChange(design, held[t-1], held[t])
			for _, action := range log.Actions[t+1-lags : t+1] {
				for k := range min(len(action), len(d.header.Actions)) {
					design = append(design, float64(action[k])-d.header.Actions[k])
				}
			}
			design = d.appendChange(design, held[t], held[t+1])
			row := design[start:]
			if len(row) != cols || slices.ContainsFunc(row, func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat32) }) {
				design = design[:start]
			}
		}
		kernel.Gemm64(cols, cols, len(design)/cols, design, 1, cols, design, cols, sums, cols, true)
		rows += len(design) / cols
	}
	for j := range cols {
		sums[j*cols+j] = sums[j*cols+j]*(1+ridge) + math.SmallestNonzeroFloat32
	}
	return mat.NewSymDense(cols, sums), rows
}

// holdLast returns a log's values with each gap filled by the reading before it, or else the centre.
func (d *dataset) holdLast(log Log) (held [][]float64) {
	last := make([]float64, len(d.header.Values))
	for i, v := range d.header.Values {
		last[i] = v.Centre
	}
	for _, row := range log.Values {
		for i, x := range row {
			if !math.IsNaN(x) {
				last[i] = x
			}
		}
		held = append(held, slices.Clone(last))
	}
	return held
}

func (d *dataset) appendChange(row, from, to []float64) []float64 {
	for i := range from {
		row = append(row, d.difference(i, to[i], from[i]))
	}
	return row
}
