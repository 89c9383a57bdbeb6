package policy

import (
	"math"
	"reflect"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// clock is a gait clock. It gives the sine of each phase, and then the cosine of each.
func (p *Policy) clock(t Term) (source, error) {
	if t.Period <= 0 {
		return source{}, config.Errorf("period", "is required: the time of one gait cycle")
	}
	phases := t.Phase
	if len(phases) == 0 {
		phases = []float64{0}
	}
	out := make([]float64, 2*len(phases))
	showAfter := func(ticks int) []float64 {
		showPhases(out, phases, p.seconds(ticks)/t.Period.Seconds())
		return out
	}
	if reflect.ValueOf(t.Park).IsZero() {
		return source{size: len(out), read: func(Estimate) []float64 { return showAfter(p.ticks) }}, nil
	}
	command, parked, err := p.openPark(t.Park, len(phases))
	if err != nil {
		return source{}, config.Under("park", err)
	}
	firstTick := p.remember(1) // of the clock's present run
	read := func(e Estimate) []float64 {
		if floats.Norm(command.read(e), 2) >= t.Park.Below {
			return showAfter(p.ticks - int(firstTick[0]))
		}
		if t.Park.Restart {
			firstTick[0] = float64(p.ticks + 1)
		}
		return parked
	}
	return source{size: len(out), read: read}, nil
}

// openPark returns the channel that parks a clock of so many phases, and what the clock gives then.
func (p *Policy) openPark(park Park, phases int) (command source, parked []float64, err error) {
	command, err = p.mean(Term{Channel: park.Channel})
	if err != nil {
		return command, nil, err
	}
	if park.Below <= 0 {
		return command, nil, config.Errorf("below", "is required: the length of the command under which the clock parks")
	}
	parked = make([]float64, 2*phases)
	if len(park.Phase) == 0 {
		return command, parked, nil
	}
	at, err := config.Spread("phase", park.Phase, phases, 0)
	showPhases(parked, at, 0)
	return command, parked, err
}

// showPhases writes the sines and then the cosines, so many cycles after the start.
func showPhases(out, phases []float64, cycles float64) {
	for k, phase := range phases {
		out[k], out[len(phases)+k] = math.Sincos(2 * math.Pi * (cycles + phase))
	}
}

func (p *Policy) time(Term) (source, error) {
	out := make([]float64, 1)
	return source{size: 1, read: func(Estimate) []float64 {
		out[0] = p.seconds(p.ticks)
		return out
	}}, nil
}

// seconds counts in ticks, as the simulator did.
func (p *Policy) seconds(ticks int) float64 { return float64(ticks) * p.robot.Period.Seconds() }
