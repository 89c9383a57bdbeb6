package config

// Spread returns n values from a setting that gives all n, one for all of
// them, or none, for which fallback stands in.
func Spread(key string, values []float64, n int, fallback float64) ([]float64, error) {
	if len(values) > 1 && len(values) != n {
		return nil, Errorf(key, "has %d values, but %d are needed (or one number for all)", len(values), n)
	}
	all := make([]float64, n)
	for i := range all {
		switch len(values) {
		case 0:
			all[i] = fallback
		case 1:
			all[i] = values[0]
		default:
			all[i] = values[i]
		}
	}
	return all, nil
}
