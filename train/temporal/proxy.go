package temporal

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

const (
	proxySequences = 512 // to train on, if memory allows
	poorFit        = 0.7 // a Result.ProxyFit below this earns a note
)

// measureProxy trains a proxy on most of the sequences, and measures it on the others.
// reason says why the policy is not measured directly.
func (m *measurement) measureProxy(ctx context.Context, o Options, reason error) (Result, error) {
	affordable := maxValues / 2 / o.Horizon / m.tickSize()
	n := max(o.Episodes, min(proxySequences+o.Episodes, affordable))
	sequences, err := m.sequences(ctx, n, o.Horizon)
	if err != nil {
		return Result{}, err
	}
	if len(sequences) < 2 {
		return Result{}, fmt.Errorf("a proxy is needed, since %w, "+
			"but there is only one sequence to train and test it on: give more data", reason)
	}
	inputs, channels := m.proxyInputs()
	if len(inputs) == 0 {
		return Result{}, fmt.Errorf("a proxy is needed, since %w, but the policy has no input but its state", reason)
	}
	rng := rand.New(rand.NewPCG(o.Seed, 1))
	rng.Shuffle(len(sequences), func(i, j int) { sequences[i], sequences[j] = sequences[j], sequences[i] })
	examples := m.examples(sequences, inputs)
	split := min(o.Episodes, len(examples)/2)
	heldOut, training := examples[:split], examples[split:]

	network := newLEM(training, o.Horizon, rng)
	if err := network.train(ctx, training, rng); err != nil {
		return Result{}, fmt.Errorf("training the proxy: %w", err)
	}
	model := network.export()
	proxy, err := openStandalone(model, Options{})
	if err != nil {
		return Result{}, err
	}
	// The proxy's inputs take the names of the policy's channels.
	firstInput := proxy.Networks[0].Reads[0].Signal
	copy(proxy.Signals[firstInput:], channels)
	played, fit, err := proxy.evaluate(heldOut)
	if err != nil {
		return Result{}, err
	}

	r, err := differentiate(ctx, proxy.Policy, played, o, model)
	if err != nil {
		return Result{}, err
	}
	r.ProxyFit = &fit
	r.Notes = append(r.Notes, fmt.Sprint("these figures are a LEM proxy's, since ", reason))
	if fit < poorFit {
		const note = "the proxy explains only %.0f%% of the outputs' variance, so they say little of the policy"
		r.Notes = append(r.Notes, fmt.Sprintf(note, 100*max(fit, 0)))
	}
	return r, nil
}

// evaluate runs a proxy on examples. It returns the proxy's own sequences, and the share of
// the targets' variance that it explains (R²).
func (s *standalone) evaluate(examples []example) (played []sequence, fit float64, _ error) {
	var errorSquares, totalSquares float64
	targets := nn.NewNormalizer(wiring.Size(s.actionNetwork().Output))
	for _, e := range examples {
		seq, err := s.run(e.inputs)
		if err != nil {
			return nil, 0, err
		}
		for t, target := range e.targets {
			targets.Observe(target)
			for k, y := range seq[t].action {
				errorSquares += float64((y - target[k]) * (y - target[k]))
			}
		}
		played = append(played, seq)
	}
	moments := targets.Moments()
	for _, variance := range moments.Variance {
		totalSquares += variance * moments.Count
	}
	if totalSquares > 0 {
		fit = 1 - errorSquares/totalSquares
	}
	return played, fit, nil
}
