package template

import (
	"errors"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// origin is where a field's values come from.
type origin uint8

const (
	fromAction origin = iota
	fromKp
	fromKd
	fromNames
	fromTime
	fromSeq
	fromState
	fromValue
	fromText
	fromEcho
)

// fromKeys are the words that the key from takes, by origin.
var fromKeys = []string{"action", "kp", "kd", "names", "time", "seq", "state"}

// source is the values that a field gives.
type source struct {
	origin origin
	// places has the index of each in its origin: in the action, the state, or one of the lists below.
	places  []int
	numbers []float64 // of a constant; for an echo, its stand-ins, one for each place
	texts   []string
	// isList makes a list in JSON that has no type.
	isList bool
}

func newSource(f Field, robot Robot) (source, error) {
	s, err := wholeSource(f, robot)
	if err != nil {
		return s, err
	}
	if len(f.Index) > 0 {
		whole := s.places
		if slices.Min(f.Index) < 0 || slices.Max(f.Index) >= len(whole) {
			return s, config.Errorf("index", "must be from 0 to %d", len(whole)-1)
		}
		s.places = nil
		for _, k := range f.Index {
			s.places = append(s.places, whole[k])
		}
		s.isList = len(f.Index) > 1
	}
	if s.origin == fromEcho {
		s.numbers, err = config.Spread("value", f.Value, len(s.places), math.NaN())
	}
	return s, err
}

func wholeSource(f Field, robot Robot) (source, error) {
	hasValue := len(f.Value) > 0 && f.Echo == ""
	given := 0
	for _, isSet := range []bool{f.From != "", hasValue, f.Text != "", f.Echo != "", f.Checksum != ""} {
		if isSet {
			given++
		}
	}
	switch {
	case given != 1:
		return source{}, errors.New("needs exactly one of from, value, text, echo and checksum")
	case slices.ContainsFunc(f.Value, isNotFinite):
		return source{}, config.Errorf("value", "must be finite")
	case f.Checksum != "": // a zero, until the rest is written
		return source{origin: fromValue, places: span(0, 1), numbers: []float64{0}}, nil
	case hasValue:
		return source{origin: fromValue, places: span(0, len(f.Value)), numbers: f.Value, isList: len(f.Value) > 1}, nil
	case f.Text != "":
		return source{origin: fromText, places: span(0, 1), texts: []string{f.Text}}, nil
	case f.Echo != "":
		return echoSource(f.Echo, robot)
	}
	return commandSource(f.From, robot)
}

func commandSource(from string, robot Robot) (source, error) {
	i := slices.Index(fromKeys, from)
	if i < 0 {
		return source{}, config.Errorf("from", "unknown source %q; %s", from, text.Suggest(from, fromKeys))
	}
	s := source{origin: origin(i), places: span(0, robot.Size), isList: true}
	switch s.origin {
	case fromNames:
		if len(robot.Joints) != robot.Size {
			return s, config.Errorf("from", "needs the names of the %d joints in action.names or action.order", robot.Size)
		}
		s.texts = robot.Joints
	case fromTime, fromSeq, fromState:
		s.places = span(0, 1)
		s.isList = false
	}
	if s.origin == fromState {
		s.texts = []string{"standing"} // the longest, which a bounded string must hold
	}
	return s, nil
}

func echoSource(name string, robot Robot) (source, error) {
	var known []string
	first := 0
	for _, c := range robot.Channels {
		if c.Name == name && c.Size > 0 && c.Size <= rosmsg.MaxLength {
			return source{origin: fromEcho, places: span(first, c.Size), isList: c.Size > 1}, nil
		}
		known = append(known, c.Name)
		first += max(c.Size, 0)
	}
	return source{}, config.Errorf("echo", "no channel is named %q; %s", name, text.Suggest(name, known))
}

// kind is that of the source's values in JSON that has no type.
func (s source) kind() rosmsg.Kind {
	switch s.origin {
	case fromAction, fromKp, fromKd:
		return rosmsg.Float32
	case fromNames, fromState, fromText:
		return rosmsg.String
	case fromSeq:
		return rosmsg.Uint64
	}
	return rosmsg.Float64
}

func (s source) isOneConstant() bool {
	return (s.origin == fromValue || s.origin == fromText) && len(s.places) == 1
}

func span(first, n int) []int {
	places := make([]int, n)
	for k := range places {
		places[k] = first + k
	}
	return places
}

func isNotFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }
