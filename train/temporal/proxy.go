package temporal

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

const (
	proxySequences = 512
	poorFit        = 0.7
)

// measureProxy trains on most of the sequences, and measures on the others.
func (s *subject) measureProxy(ctx context.Context, o Options, reason error) (Result, error) {
	n := max(o.Episodes, min(proxySequences+o.Episodes, maxValues/2/o.Horizon/s.tickSize()))
	sequences, err := s.sequences(ctx, n, o.Horizon)
	if err != nil {
		return Result{}, err
	}
	if len(sequences) < 2 {
		return Result{}, fmt.Errorf("a proxy is needed, since %w, but there is only one sequence to train and test it on: give more data", reason)
	}
	rng := rand.New(rand.NewPCG(o.Seed, 1))
	rng.Shuffle(len(sequences), func(i, j int) { sequences[i], sequences[j] = sequences[j], sequences[i] })
	lessons, channels := s.lessons(sequences)
	if len(channels) == 0 {
		return Result{}, fmt.Errorf("a proxy is needed, since %w, but the policy has no input but its state", reason)
	}
	held := min(o.Episodes, len(lessons)/2)
	p := newLEM(lessons[held:], o.Horizon, rng)
	if err := p.train(ctx, lessons[held:], rng); err != nil {
		return Result{}, fmt.Errorf("training the proxy: %w", err)
	}
	model := p.export()
	imitation, err := openBare(model, Options{})
	if err != nil {
		return Result{}, err
	}
	copy(imitation.Signals[imitation.Networks[0].Reads[0].Signal:], channels)
	played, fit, err := imitation.imitate(lessons[:held])
	if err != nil {
		return Result{}, err
	}
	r, err := differentiate(ctx, imitation.Policy, played, o, model)
	r.ProxyFit, r.Notes = &fit, append(r.Notes, fmt.Sprint("these figures are a LEM proxy's, since ", reason))
	if fit < poorFit {
		r.Notes = append(r.Notes, fmt.Sprintf("the proxy explains only %.0f%% of the outputs' variance, so they say little of the policy", 100*max(fit, 0)))
	}
	return r, err
}

// imitate runs the proxy on lessons, and returns the share of their targets' variance that it explains.
func (b *bare) imitate(lessons []lesson) (all []sequence, fit float64, _ error) {
	var missed, total float64
	moments := nn.NewNormalizer(wiring.Size(b.action().Output))
	for _, l := range lessons {
		q, err := b.run(l.inputs)
		if err != nil {
			return nil, 0, err
		}
		for t, target := range l.targets {
			moments.Observe(target)
			for k, y := range q[t].action {
				missed += float64((y - target[k]) * (y - target[k]))
			}
		}
		all = append(all, q)
	}
	for _, variance := range moments.Moments().Variance {
		total += variance * moments.Moments().Count
	}
	if total > 0 {
		fit = 1 - missed/total
	}
	return all, fit, nil
}
