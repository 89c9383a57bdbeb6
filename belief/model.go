package belief

import "errors"

// Model is a learned belief's file.
type Model struct{}

// Load reads a model.
func Load(string) (*Model, error) { return nil, errors.New("unknown belief") }

// New returns a belief that has seen nothing.
func (*Model) New(Spec) (*Belief, error) { return nil, errors.New("unknown belief") }
