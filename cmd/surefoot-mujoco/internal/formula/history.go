package formula

// History holds what the calls of prev in some formulas remember. Several
// robots can share the formulas, each keeping its own saved copy.
type History struct {
	entries []entry
}

// entry is one call of prev: its argument, and the buffer that it returns.
type entry struct {
	now      Formula
	previous []float64
}

// Save appends the present value of every remembered expression to saved.
func (h *History) Save(saved []float64) []float64 {
	for i := range h.entries {
		saved = append(saved, h.entries[i].now.Eval()...)
	}
	return saved
}

// Load makes prev return what Save saved.
func (h *History) Load(saved []float64) {
	for _, e := range h.entries {
		n := copy(e.previous, saved)
		saved = saved[n:]
	}
}
