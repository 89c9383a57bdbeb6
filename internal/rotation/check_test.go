package rotation

import (
	"math"
	"math/rand/v2"
	"testing"
)

var lost = math.NaN()

func after(n int, q [4]float64) *QuaternionCheck {
	c := new(QuaternionCheck)
	for range n {
		c.Valid(q)
	}
	return c
}

func TestATumblingSensorIsValidAtAnyScaleWithComponentsLost(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, scale := range []float64{1, 1 << 14, 1 << 30} {
		var c QuaternionCheck
		for n := range 5000 {
			sin, cos := math.Sincos(float64(n) * 0.03)
			q := [4]float64{cos, 0.6 * sin, 0, 0.8 * sin}
			for k := range q {
				q[k] = scale * (q[k] + 0.02*rng.NormFloat64())
				if rng.IntN(3) == 0 {
					q[k] = lost
				}
			}
			if !c.Valid(q) {
				t.Fatalf("reading %d, %v, is invalid", n, q)
			}
		}
	}
}

func TestALengthNearZeroOrFarFromTheUsualStaysInvalid(t *testing.T) {
	good := [4]float64{0.8, 0, 0, 0.6}
	for _, bad := range [][4]float64{{}, {0.01, 0, -0.01, 0}, {0.4, 0, 0, 0.3}, {1, 1, 1, 1}, {lost, 0, 0, 0}, {lost, 9, lost, lost}} {
		c := after(settled, good)
		for n := range 10 * settled {
			if c.Valid(bad) || !c.Failing() {
				t.Fatalf("%v is valid at reading %d", bad, n)
			}
		}
		if !c.Valid(good) || c.Failing() {
			t.Errorf("it does not recover from %v", bad)
		}
	}
	if new(QuaternionCheck).Valid([4]float64{}) {
		t.Error("zeros are valid as the first reading")
	}
}

func TestGarbageAtPowerUpIsOutnumbered(t *testing.T) {
	c := after(3, [4]float64{-1, -1, -1, -1})
	for n := range 6 {
		valid := c.Valid([4]float64{1 << 14, 0, 0, 0})
		if valid != (n >= 3) {
			t.Errorf("reading %d is valid: %v", n, valid)
		}
	}
}
