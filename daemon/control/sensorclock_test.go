package control

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const testMaxLag = 10 * period

// stream is a sensor's clock and link. Times are seconds.
type stream struct {
	interval, offset, drift float64
	tick                    float64 // the clock's resolution
	bits                    int     // of a counter of milliseconds
	step                    float64 // halfway through
	jitter                  float64 // the longest delay of the half that are delayed
	stall                   float64 // halfway through, after which a backlog drains
	loss                    float64
}

type sent struct{ at, arrival, stamp float64 }

func (s stream) messages(rng *rand.Rand) (all []sent) {
	const length = 80.0 // more than a turn of 16 bits
	for n := range int(length / s.interval) {
		at := float64(n) * s.interval
		clock := s.offset + at*(1+s.drift)
		arrival := at + s.jitter*rng.Float64()*float64(rng.IntN(2)*min(n, 1))
		if at >= length/2 {
			clock += s.step
			arrival = max(arrival, length/2+s.stall+(at-length/2)/100)
		}
		if s.tick > 0 {
			clock = math.Floor(clock/s.tick) * s.tick
		}
		stamp := 1000 * clock
		if s.bits > 0 {
			stamp = math.Mod(math.Floor(stamp), math.Ldexp(1, s.bits))
		}
		// A step back among lost messages cannot be told from a delay.
		atStep := s.step < 0 && math.Abs(at-length/2) < 2*s.interval
		if rng.Float64() >= s.loss || atStep {
			all = append(all, sent{at, arrival, stamp})
		}
	}
	slices.SortStableFunc(all, func(a, b sent) int { return cmp.Compare(a.arrival, b.arrival) })
	return all
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

func millisecondClock(t *testing.T, maxDrift float64) *sensorClock {
	clock, err := newSensorClock(Timestamp{Unit: "ms", MaxDrift: maxDrift}, period, testMaxLag)
	rig.Must(t, err)
	return &clock
}

// With no stamp, a message's error is its whole delay.
func TestAStampIsNeverWorseThanNoStamp(t *testing.T) {
	pick := func(rng *rand.Rand, of ...float64) float64 { return of[rng.IntN(len(of))] }
	families := map[string]func(*rand.Rand, *stream){
		"offset":         func(*rand.Rand, *stream) {},
		"drift":          func(r *rand.Rand, s *stream) { s.drift = pick(r, -0.015, -0.01, 0.01, 0.1) },
		"coarse":         func(r *rand.Rand, s *stream) { s.tick = pick(r, 0.1, 1) },
		"coarse, uneven": func(r *rand.Rand, s *stream) { s.tick, s.interval = pick(r, 0.055, 0.25, 2), 0.01 },
		"wraps": func(r *rand.Rand, s *stream) {
			s.bits = int(pick(r, 16, 24, 31, 32))
			s.offset = math.Ldexp(1, s.bits)/1000 - 30
		},
		"step back":      func(r *rand.Rand, s *stream) { s.step, s.jitter = -pick(r, 0.05, 0.15, 1, 3600), pick(r, 0, 0.002) },
		"step forward":   func(r *rand.Rand, s *stream) { s.step, s.jitter = pick(r, 0.05, 1, 86400), pick(r, 0, 0.002) },
		"coarse steps":   func(r *rand.Rand, s *stream) { s.tick, s.step, s.jitter = pick(r, 0.1, 1), pick(r, -7.3, 7.3), 0 },
		"coarse, nudged": func(r *rand.Rand, s *stream) { s.tick, s.step, s.jitter = 1, -r.Float64(), 0 },
		"backlog":        func(r *rand.Rand, s *stream) { s.stall = pick(r, 0.15, 1, 5) },
	}
	for name, family := range families {
		for seed := range uint64(40) {
			rng := rand.New(rand.NewPCG(seed, 1))
			s := stream{
				interval: pick(rng, 0.01, 0.02, 0.033, 0.13), offset: pick(rng, 0, 5e3, 1.8e9) + rng.Float64(),
				jitter: pick(rng, 0, 0.005, 0.05, 0.15), loss: pick(rng, 0, 0.2),
			}
			family(rng, &s)
			worse, stale, share := compareWithNoStamp(millisecondClock(t, 0), s, rng)
			allowed := 0
			if name == "coarse, uneven" {
				allowed = 1 // before a stamp first repeats
			}
			if s.step < 0 {
				allowed = 3 // until a second message agrees, and a little longer through jitter
			}
			exact := s.tick == 0 && s.jitter >= 0.05 && s.drift <= 0.01
			if worse > allowed || stale > 0 || exact && share > 0.5 {
				t.Errorf("%s, seed %d, %+v: %d are worse, %d stale ones were used, and %.2f of the error is left", name, seed, s, worse, stale, share)
			}
		}
	}
}

// compareWithNoStamp counts the messages that a stamp made worse and the stale
// ones that were used, and gives the share of no stamp's error that is left.
func compareWithNoStamp(clock *sensorClock, s stream, rng *rand.Rand) (worse, stale int, share float64) {
	var with, without float64
	for _, m := range s.messages(rng) {
		delay := m.arrival - m.at
		got := clock.time(seconds(m.arrival), m.stamp)
		miss := math.Abs(got.delay.Seconds() - delay)
		with += miss
		without += delay
		if miss > delay+period.Seconds()/4 || got.tooLate && delay < testMaxLag.Seconds()-0.01 {
			worse++
		}
		// Through a stall, the envelope rises by the drift that it allows.
		if !got.tooLate && delay > testMaxLag.Seconds()+s.jitter+2*defaultMaxDrift*s.stall {
			stale++
		}
	}
	return worse, stale, with / without
}

func TestASensorThatFallsBehindEndsUpTooLateUnlessItsDriftIsAllowed(t *testing.T) {
	for _, interval := range []float64{0.005, 0.02, 0.13, 1.01} {
		for _, s := range []stream{
			{drift: -0.05}, {drift: -0.3, jitter: 0.004}, {drift: -0.05, jitter: 0.004, loss: 0.2}, {drift: -0.05, jitter: 0.05}, {drift: -0.05, tick: 0.1},
		} {
			s.interval = interval
			s.offset = 0.123
			strict, lenient := millisecondClock(t, 0), millisecondClock(t, 0.35)
			for _, m := range s.messages(rand.New(rand.NewPCG(1, 2))) {
				late := strict.time(seconds(m.arrival), m.stamp).tooLate
				lateAnyway := lenient.time(seconds(m.arrival), m.stamp).tooLate
				if m.at > 20 && !late || lateAnyway {
					t.Fatalf("%+v at %g s is too late: %v, and with max_drift: %v", s, m.at, late, lateAnyway)
				}
			}
		}
	}
}

func TestOnlyARealStepOfTheClockIsTaken(t *testing.T) {
	for name, c := range map[string]struct {
		stamp          func(ms float64) float64
		tooLate, steps int
	}{
		"a reboot":            {func(ms float64) float64 { return 1e5 + math.Mod(ms, 2000) }, 1, 1},
		"a signed counter":    {func(ms float64) float64 { return float64(int32(int64(ms) + math.MaxInt32 - 2000)) }, 0, 0},
		"a stamp never set":   {func(float64) float64 { return 0 }, 0, 0},
		"one from the future": {func(ms float64) float64 { return ms + map[float64]float64{2000: 1e9}[ms] }, 0, 0},
		"an old one repeated": {func(ms float64) float64 { return cmp.Or(map[bool]float64{true: 1000}[ms >= 2000], ms) }, 50, 0},
	} {
		clock, tooLate := millisecondClock(t, 0), 0
		for n := range 150 {
			if clock.time(time.Duration(n)*period, c.stamp(float64(20*n))).tooLate {
				tooLate++
			}
		}
		if tooLate != c.tooLate || int(clock.steps) != c.steps {
			t.Errorf("%s: %d were too late, with %d steps", name, tooLate, clock.steps)
		}
	}
}

func TestEachPublisherOnATopicHasItsOwnClock(t *testing.T) {
	b := newBench(t, func(c *Config) {
		c.Sensors[0].Timestamp.Path = "t"
		other := Channel{}
		other.Name = "y"
		c.Sensors[0].Channels = append(c.Sensors[0].Channels, other)
	})
	for n := range 50 {
		at := b.now.Seconds()
		_ = b.Receive(b.now+period, 0, fmt.Appendf(nil, `{"t": %g, "y": 1}`, at+3))
		_ = b.Receive(b.now+period, 0, fmt.Appendf(nil, `{"t": %g, "other": 1}`, at+9))
		b.tick(fmt.Sprintf(`{"t": %g, "x": %d}`, at, n))
	}
	got := b.Sensors(b.now)[0]
	if got.Late != 0 || got.ClockSteps != 0 || b.Estimate().Mean()[0] != 49 {
		t.Errorf("got %+v, and %v", got, b.Estimate().Mean())
	}
}

func TestASteadyLagOnUnixTimeEarnsOneWarning(t *testing.T) {
	start := time.Unix(1_800_000_000, 0)
	for _, c := range []struct {
		lag, latency time.Duration
		warns        bool
	}{{300 * time.Millisecond, 0, true}, {300 * time.Millisecond, 290 * time.Millisecond, false}, {0, 0, false}, {time.Hour, 0, false}} {
		b := newBench(t, func(cfg *Config) { cfg.Sensors[0].Timestamp.Path, cfg.Sensors[0].Latency = "t", c.latency })
		var warnings []string
		for n := range 100 {
			stamp := start.Add(b.now + period - c.lag - time.Duration(n%3)*time.Millisecond)
			b.tick(fmt.Sprintf(`{"x": 1, "t": %q}`, stamp.Format(time.RFC3339Nano)))
			warnings = append(warnings, b.LatencyWarnings(b.now, start.Add(b.now))...)
		}
		warnings = slices.Compact(warnings)
		warned := len(warnings) == 1 && strings.Contains(warnings[0], "300ms old") && strings.Contains(warnings[0], "set latency")
		if c.warns && !warned || !c.warns && len(warnings) > 0 {
			t.Errorf("%+v gave %q", c, warnings)
		}
	}
}
