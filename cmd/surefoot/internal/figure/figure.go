// Package figure draws line plots with bands, as PNG or SVG.
package figure

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/surefoot-robotics/surefoot/internal/output"
)

// MaxPanels is the most panels in a figure.
const MaxPanels = 64

// Figure is a grid of panels.
type Figure struct{ Panels []Panel }

// Panel is one pair of axes.
type Panel struct {
	Title, XLabel, YLabel string
	Series                []Series
}

// Series is a line or a set of dots. A point that is not finite is left out.
type Series struct {
	// Name is its entry in the legend, if it has one.
	Name string
	X, Y []float64
	// Low and High bound a band around the line, unless they are nil.
	Low, High []float64
	// Dots draws grey dots in place of a line.
	Dots bool
}

// palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.NRGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255},
	{204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255},
}

// CheckPath refuses a path that Save would, or that is one of the inputs, so that a
// command can do so before its work.
func CheckPath(path string, inputs ...string) error {
	if f := format(path); f != "png" && f != "svg" {
		return fmt.Errorf("%s: a plot's name must end in .png or .svg", path)
	}
	return output.Check(path, inputs...)
}

func format(path string) string { return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")) }

// Save writes the figure in the format that path's extension names.
func (f Figure) Save(path string) error {
	if err := CheckPath(path); err != nil {
		return err
	}
	file, err := f.Encode(format(path))
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return output.WriteFile(path, file)
}

// Encode draws the figure as png or svg.
func (f Figure) Encode(format string) ([]byte, error) {
	n := len(f.Panels)
	if n == 0 || n > MaxPanels {
		return nil, fmt.Errorf("a plot has 1 to %d panels, not %d", MaxPanels, n)
	}
	columns := min(3, (n+5)/6)
	rows, pad := (n+columns-1)/columns, 3*vg.Millimeter
	width, height := vg.Length(4+5*columns)*vg.Inch, vg.Length(max(4.5, 2.1*float64(rows)))*vg.Inch
	canvas, err := draw.NewFormattedCanvas(width, height, format)
	if err != nil {
		return nil, err
	}
	grid := make([][]*plot.Plot, rows)
	for row := range grid {
		grid[row] = make([]*plot.Plot, columns)
	}
	for i, panel := range f.Panels {
		grid[i%rows][i/rows] = panel.plot()
	}
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	cells := plot.Align(grid, draw.Tiles{
		Rows: rows, Cols: columns, PadX: pad, PadY: pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: pad,
	}, page)
	for i := range f.Panels {
		grid[i%rows][i/rows].Draw(cells[i%rows][i/rows])
	}
	var file bytes.Buffer
	if _, err := canvas.WriteTo(&file); err != nil {
		return nil, err
	}
	return file.Bytes(), nil
}

func (panel Panel) plot() *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = panel.Title, panel.XLabel, panel.YLabel
	p.Legend.Top = true
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{235}, color.Gray{235}
	p.Add(grid)
	lines, named := 0, 0
	for _, s := range panel.Series {
		var mark interface {
			plot.Plotter
			plot.Thumbnailer
		}
		if s.Dots {
			style := draw.GlyphStyle{Color: color.Gray{110}, Radius: 1, Shape: draw.CircleGlyph{}}
			mark = &plotter.Scatter{XYs: points(s.X, s.Y), GlyphStyle: style}
		} else {
			ink := palette[lines%len(palette)]
			lines++
			s.addBand(p, ink)
			mark = &plotter.Line{XYs: points(s.X, s.Y), LineStyle: draw.LineStyle{Color: ink, Width: 1}}
		}
		if len(points(s.X, s.Y)) > 0 {
			p.Add(mark)
		}
		if s.Name != "" {
			p.Legend.Add(s.Name, mark)
			named++
		}
	}
	// The legend gets room of its own above the data.
	if named > 0 && p.Y.Max > p.Y.Min {
		p.Y.Max += min(0.2*float64(named), 0.6) * (p.Y.Max - p.Y.Min)
	}
	widen(&p.X)
	widen(&p.Y)
	return p
}

// widen gives room to a range too narrow for its ticks to be told apart.
func widen(axis *plot.Axis) {
	if room := max(1e-9*math.Abs(axis.Max), 1e-30); axis.Max >= axis.Min && axis.Max-axis.Min < room {
		room = max(1, 0.01*math.Abs(axis.Max))
		axis.Min, axis.Max = axis.Min-room, axis.Max+room
	}
}

func (s Series) addBand(p *plot.Plot, ink color.NRGBA) {
	outline, high := points(s.X, s.Low), points(s.X, s.High)
	if len(outline) == 0 || len(high) == 0 {
		return
	}
	for i := range high {
		outline = append(outline, high[len(high)-1-i])
	}
	ink.A = 60
	p.Add(&plotter.Polygon{XYs: []plotter.XYs{outline}, Color: ink, LineStyle: draw.LineStyle{Color: color.Transparent}})
}

func points(x, y []float64) plotter.XYs {
	var xys plotter.XYs
	for i := range min(len(x), len(y)) {
		if math.Abs(x[i]) < 1e100 && math.Abs(y[i]) < 1e100 {
			xys = append(xys, plotter.XY{X: x[i], Y: y[i]})
		}
	}
	return xys
}
