package rotation

import "math"

const (
	// leastLength is a tenth of a unit quaternion's. Fixed-point counts are only longer.
	leastLength = 0.1
	// tolerance is the factor by which a length may differ from the usual one.
	// Noise of 0.1 on each component stays within it 999 times in 1000, and a
	// fixed point that is off by one bit does not.
	tolerance = 1.5
	// zerosShare is the part of the usual length that lost components must have
	// held, for zeros in all the others to be true. It allows a turn of 36°.
	zerosShare = 0.95
	// settled is how many readings fix the usual length for good: a second at 50 Hz.
	settled = 50
)

// QuaternionCheck tells an orientation from what a dead or garbled sensor sends in
// its place, by its length. It takes one sensor's quaternions, in any order of
// components and at any scale. Its zero value has seen none. It holds no pointers.
type QuaternionCheck struct {
	latest [4]float64 // each component's last valid value
	known  [4]bool
	// A rival is an unbroken run of another length. It takes over from a usual
	// length that is not settled by outnumbering it, so that garbage at power-up
	// does not condemn the sensor.
	usual, rival run
	failing      bool
}

// run is the mean of some lengths that agree.
type run struct {
	length float64
	count  int
}

func (r run) admits(length float64) bool {
	return r.count == 0 || length <= r.length*tolerance && length >= r.length/tolerance
}

func (r *run) add(length float64) {
	if r.count < settled {
		r.count++
		r.length += (length - r.length) / float64(r.count)
	}
}

// Valid takes the next reading, with NaN for each lost component, and reports
// whether it can be an orientation. A lost component counts as its last valid
// value. A reading with all four lost is valid, and changes nothing.
func (c *QuaternionCheck) Valid(q [4]float64) bool {
	var given, all float64 // sums of squares
	lost, unknown := 0, 0
	for k, x := range q {
		if math.IsNaN(x) {
			lost++
			x = c.latest[k]
			if !c.known[k] {
				unknown++
			}
		} else {
			given += float64(x * x) // not fused, so that every machine agrees
		}
		all += float64(x * x)
	}
	if lost == len(q) {
		return true
	}
	if unknown == 0 {
		c.failing = !c.judge(math.Sqrt(all), given == 0)
	} else if given > 0 {
		c.failing = false // there is no length to judge yet
	}
	if c.failing {
		return false
	}
	for k, x := range q {
		if !math.IsNaN(x) {
			c.latest[k] = x
			c.known[k] = true
		}
	}
	return true
}

func (c *QuaternionCheck) judge(length float64, onlyZeros bool) bool {
	if length < leastLength || math.IsInf(length, 1) {
		return false
	}
	if onlyZeros && (c.failing || length < zerosShare*c.usual.length) {
		return false
	}
	if c.usual.admits(length) {
		c.usual.add(length)
		c.rival = run{}
		return true
	}
	if !c.rival.admits(length) {
		c.rival = run{}
	}
	c.rival.add(length)
	if c.rival.count <= c.usual.count {
		return false
	}
	c.usual = c.rival
	c.rival = run{}
	return true
}

// Failing reports whether the last reading was invalid.
func (c *QuaternionCheck) Failing() bool { return c.failing }
