package dynamics

import (
	"math"
	"slices"
)

// chooseNoise finds the likeliest noise of each sensor that states none: first as a
// share of a one-step miss's variance, then by ever smaller factors on that.
func (m *model) chooseNoise(logs []Log) error {
	err := m.searchNoise(logs, []float64{0.003, 0.05, 0.2, 0.45, 0.75}, func(_, scale, share float64) (float64, float64) {
		return scale * math.Sqrt(share), scale * (1 - share)
	})
	for _, step := range []float64{1.3, 1.15} {
		if err == nil {
			_, err = m.refine(logs, 3, false)
		}
		if err == nil {
			err = m.searchNoise(logs, []float64{1, 1 / step, step}, func(noise, scale, factor float64) (float64, float64) {
				return noise * factor, scale
			})
		}
	}
	return err
}

// searchNoise refits once for each setting, and each sensor keeps the best for itself.
func (m *model) searchNoise(logs []Log, settings []float64, apply func(noise, scale, setting float64) (newNoise, newScale float64)) error {
	best, start := slices.Repeat([]float64{math.Inf(1)}, len(m.Values)), m.clone()
	for _, setting := range settings {
		trial := start.clone()
		for i, stated := range m.data.stated {
			if stated == 0 && !m.data.constant[i] {
				trial.Values[i].Noise, trial.scale[i] = apply(start.Values[i].Noise, start.scale[i], setting)
			}
		}
		s, err := trial.refine(logs, 5, false)
		if err != nil {
			return err
		}
		for i, loss := range s.loss {
			if loss < best[i] {
				best[i], m.Values[i].Noise, m.scale[i] = loss, trial.Values[i].Noise, trial.scale[i]
			}
		}
	}
	return nil
}
