package estimate

import "github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"

// band95 is the standard deviations within which 95% of a normal distribution lies.
const band95 = 1.96

// traces are what a plot needs of one value.
type traces struct{ readings, estimates figure.Trace }

func (t *traces) add(seconds, reading, mean, std float64) {
	t.readings.Add(seconds, reading, 0)
	t.estimates.Add(seconds, mean, band95*std)
}

// Figure plots the first figure.MaxPanels values, and returns how many that leaves out.
func (s *Summary) Figure() (f figure.Figure, omitted int) {
	for i, v := range s.values[:min(len(s.values), figure.MaxPanels)] {
		readings := v.readings.Series()
		readings.Dots = true
		estimates := v.estimates.Series()
		if i == 0 { // one legend serves all the panels
			readings.Name = "readings"
			estimates.Name = "estimate, 95% band"
		}
		panel := figure.Panel{Title: v.label, XLabel: "seconds", Series: []figure.Series{readings, estimates}}
		f.Panels = append(f.Panels, panel)
	}
	return f, len(s.values) - len(f.Panels)
}
