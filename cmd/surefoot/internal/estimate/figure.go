package estimate

import "github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"

// sketch is what a plot needs of one value.
type sketch struct{ readings, estimates figure.Trace }

func (s *sketch) add(seconds, reading, mean, std float64) {
	const band95 = 1.96
	s.readings.Add(seconds, reading, 0)
	s.estimates.Add(seconds, mean, band95*std)
}

// Figure plots the first figure.MaxPanels values, and returns how many that leaves out.
func (s *Summary) Figure() (f figure.Figure, omitted int) {
	for i, v := range s.values[:min(len(s.values), figure.MaxPanels)] {
		readings, estimates := v.readings.Series(), v.estimates.Series()
		if readings.Dots = true; i == 0 {
			readings.Name, estimates.Name = "readings", "estimate, 95% band"
		}
		f.Panels = append(f.Panels, figure.Panel{Title: v.label, XLabel: "seconds", Series: []figure.Series{readings, estimates}})
	}
	return f, len(s.values) - len(f.Panels)
}
