package fear

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/fearfile"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// These were tuned on a simulated Go1 with 30 to 90 falls. Wider layers and longer training did no better.
const (
	memberUnits   = 32
	memberBatches = 1000
	memberRate    = 3e-3
	memberDecay   = 0.1
	// jitter is noise on the features in training, in their standard deviations. It keeps
	// a network from learning a few catastrophes by heart.
	jitter = 0.5
	// labelSmoothing keeps the scores below 1, where float32 could not rank them.
	labelSmoothing = 0.01
	// featureLimit, in standard deviations, keeps a wild value from taking a network far from all that it has seen.
	featureLimit = 10
)

// Hard negative mining: a threshold is set by the near misses, which are too rare to be learned from an
// even sample. So half of a batch's safe states come from the hardShare that score highest.
const (
	hardShare      = 0.02
	batchesPerMine = 100
	maxMined       = 100_000
)

// member is the classifier of one fold.
type member struct {
	graph               *nn.Graph
	input, logit, score *nn.Node
	params              []*nn.Param
	// The features are standardised as (features + shift) × scale.
	shift, scale []float32
}

func newMember(episodes []Episode, width int, rng *rand.Rand) *member {
	network := nn.NewMLP("fear", width, []int{memberUnits, memberUnits}, 1, nn.ReluUnits, 0.1, rng)
	m := &member{graph: nn.NewGraph(batchRows), params: network.Params()}
	m.shift, m.scale = standardisation(episodes, width)
	m.input = m.graph.Input(fearfile.InputPort, width)
	m.logit = network.Apply(nn.Clip(nn.Rescale(m.input, m.shift, m.scale), featureLimit))
	m.score = nn.Sigmoid(m.logit)
	return m
}

// trainMember trains on batches that are half dangerous and half safe, at a rate that falls evenly.
func trainMember(episodes []Episode, o FitOptions, rng *rand.Rand) (*member, error) {
	safe, danger := labelStates(episodes, o)
	if len(safe) == 0 {
		return nil, errors.New("too few episodes have states with no catastrophe near: add logs, or shorten the radius")
	}
	m := newMember(episodes, o.Width, rng)
	adam := nn.NewAdam(m.params, 0)
	adam.Decay = memberDecay
	labels := slices.Repeat([]float32{labelSmoothing, labelSmoothing, 1 - labelSmoothing, 1 - labelSmoothing}, batchRows/4)
	var batch []float32
	hard := safe
	for step := range memberBatches {
		if step > 0 && step%batchesPerMine == 0 {
			hard = m.hardest(safe, rng)
		}
		batch = batch[:0]
		for range batchRows / 4 {
			for _, states := range [][][]float32{safe, hard, danger, danger} {
				batch = m.appendJittered(batch, states[rng.IntN(len(states))], rng)
			}
		}
		m.graph.Forward(m.input.Set(batch))
		nn.LogisticLoss(m.logit, labels)
		m.graph.Backward()
		if err := adam.Step(memberRate * float64(memberBatches-step) / memberBatches); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (m *member) appendJittered(batch, state []float32, rng *rand.Rand) []float32 {
	for j, x := range state {
		if m.scale[j] > 0 {
			x += jitter * float32(rng.NormFloat64()) / m.scale[j]
		}
		batch = append(batch, x)
	}
	return batch
}

// hardest returns those of a sample of the safe states that look the most dangerous.
func (m *member) hardest(safe [][]float32, rng *rand.Rand) (hard [][]float32) {
	sample := make([][]float32, min(len(safe), maxMined))
	for i := range sample {
		sample[i] = safe[rng.IntN(len(safe))]
	}
	scores := m.scores(slices.Concat(sample...))
	sorted := slices.Sorted(slices.Values(scores))
	least := sorted[int((1-hardShare)*float64(len(sorted)))]
	for i, score := range scores {
		if score >= least {
			hard = append(hard, sample[i])
		}
	}
	return hard
}

// labelStates leaves out the states from the start of a warning to the radius, where an
// alarm is welcome but cannot be expected.
func labelStates(episodes []Episode, o FitOptions) (safe, danger [][]float32) {
	for _, e := range episodes {
		states := slices.Collect(slices.Chunk(e.Features, o.Width))
		safe = append(safe, states[:o.safeRows(e)]...)
		if e.Catastrophe {
			danger = append(danger, states[max(0, len(states)-o.radius()):]...)
		}
	}
	return safe, danger
}

// standardisation gives a feature that never changes a scale of zero, since nothing can be learned of it.
func standardisation(episodes []Episode, width int) (shift, scale []float32) {
	normalizer := nn.NewNormalizer(width)
	for _, e := range episodes {
		normalizer.Observe(e.Features)
	}
	const rounding = 1e-12 // of the mean square, in float32
	moments := normalizer.Moments()
	shift = make([]float32, width)
	scale = make([]float32, width)
	for j, variance := range moments.Variance {
		mean, std := normalizer.Column(j)
		shift[j] = -mean
		if variance > rounding*moments.Mean[j]*moments.Mean[j] {
			scale[j] = 1 / std
		}
	}
	return shift, scale
}

// scores returns the fear of each row.
func (m *member) scores(features []float32) (scores []float32) {
	for batch := range slices.Chunk(features, batchRows*m.input.Cols) {
		m.graph.Forward(m.input.Set(batch))
		scores = append(scores, m.score.Value()...)
	}
	return scores
}

// average returns a graph whose fear is the sigmoid of the members' mean logit.
func average(members []*member, width int) *onnx.Model {
	b := onnx.NewBuilder("fear")
	input := b.Input(fearfile.InputPort, 1, width)
	sum := b.Constant([]float32{0}, 1, 1)
	for _, m := range members {
		logit := nn.Trace(onnx.Tracer{Builder: b}, m.logit, map[*nn.Node]string{m.input: input})
		sum = b.Node("Add", sum, logit)
	}
	mean := b.Node("Div", sum, b.Constant([]float32{float32(len(members))}))
	b.Output(fearfile.OutputPort, b.Node("Sigmoid", mean), 1, 1)
	return b.Model()
}
