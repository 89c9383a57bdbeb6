package temporal

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// maxChoices is the most values that an integer output can take and count as a choice.
const maxChoices = 64

// lesson is a sequence as a proxy sees it: at each tick, the newest value of each
// signal, and the action.
type lesson struct{ inputs, targets [][]float32 }

// lessons also returns the channel of each input.
func (s *subject) lessons(sequences []sequence) (lessons []lesson, channels []string) {
	var places [][2]int // a network, and a place among its inputs
	seen := map[int]bool{}
	for i, n := range s.Networks {
		for k, read := range n.Reads {
			if name := s.Signals[read.Signal]; read.Age == 0 && read.Gain != 0 && name != "" && !seen[read.Signal] {
				seen[read.Signal], places, channels = true, append(places, [2]int{i, k}), append(channels, name)
			}
		}
	}
	target := targets(slices.Concat(sequences...), s.action().Output.Type.IsInt())
	for _, q := range sequences {
		var l lesson
		for _, t := range q {
			inputs := make([]float32, len(places))
			for j, place := range places {
				inputs[j] = t.points[place[0]][place[1]]
			}
			l.inputs, l.targets = append(l.inputs, inputs), append(l.targets, target(t.action))
		}
		lessons = append(lessons, l)
	}
	return lessons, channels
}

// targets returns what turns an action into a proxy's target. A choice becomes
// one-hot, since its number has no order. Other actions are centred and share one
// scale, which leaves their range as it is.
func targets(ticks []tick, integers bool) func(action []float32) []float32 {
	moments, choices := nn.NewNormalizer(len(ticks[0].action)), []float32(nil)
	for _, t := range ticks {
		moments.Observe(t.action)
		for _, x := range t.action {
			if integers && len(choices) <= maxChoices && !slices.Contains(choices, x) {
				choices = append(choices, x)
			}
		}
	}
	m := moments.Moments()
	scale := math.Sqrt(slices.Max(m.Variance)) + math.SmallestNonzeroFloat32
	return func(action []float32) (target []float32) {
		for k, x := range action {
			if integers && len(choices) <= maxChoices {
				hot := make([]float32, len(choices))
				hot[slices.Index(choices, x)] = 1
				target = append(target, hot...)
			} else {
				target = append(target, float32((float64(x)-m.Mean[k])/scale))
			}
		}
		return target
	}
}
