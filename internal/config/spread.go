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

// SpreadGain is Spread for a motor's gain, which is never negative.
func SpreadGain(key string, values []float64, n int) ([]float32, error) {
	all, err := Spread(key, values, n, 0)
	if err != nil {
		return nil, err
	}
	gains := make([]float32, n)
	for k, x := range all {
		if x < 0 {
			return nil, Errorf(key, "cannot be negative, but is %g (element %d)", x, k)
		}
		gains[k] = float32(x)
	}
	return gains, nil
}
