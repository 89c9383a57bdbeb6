// Package figure draws line plots with bands, as PNG or SVG.
package figure

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"path/filepath"
	"slices"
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

// Append adds a point to the end of the series.
func (s *Series) Append(x, y float64) {
	s.X = append(s.X, x)
	s.Y = append(s.Y, y)
}

// AppendWithBand adds a point, and the band's bounds at that point.
func (s *Series) AppendWithBand(x, y, low, high float64) {
	s.Append(x, y)
	s.Low = append(s.Low, low)
	s.High = append(s.High, high)
}

// palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.NRGBA{
	{R: 0, G: 114, B: 178, A: 255},   // blue
	{R: 213, G: 94, B: 0, A: 255},    // vermilion
	{R: 0, G: 158, B: 115, A: 255},   // bluish green
	{R: 204, G: 121, B: 167, A: 255}, // reddish purple
	{R: 230, G: 159, B: 0, A: 255},   // orange
	{R: 86, G: 180, B: 233, A: 255},  // sky blue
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
	// Panels run down the columns. There is a column for each six of them, up to three.
	columns := min(3, (n+5)/6)
	rows := (n + columns - 1) / columns
	width := vg.Length(4+5*columns) * vg.Inch
	height := vg.Length(max(4.5, 2.1*float64(rows))) * vg.Inch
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
	const pad = 3 * vg.Millimeter
	cells := plot.Align(grid, draw.Tiles{
		Rows: rows, Cols: columns, PadX: pad, PadY: pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: pad,
	}, page)
	for i := range f.Panels {
		row, column := i%rows, i/rows
		grid[row][column].Draw(cells[row][column])
	}
	var file bytes.Buffer
	if _, err := canvas.WriteTo(&file); err != nil {
		return nil, err
	}
	return file.Bytes(), nil
}

func (panel Panel) plot() *plot.Plot {
	p := plot.New()
	p.Title.Text = panel.Title
	p.X.Label.Text = panel.XLabel
	p.Y.Label.Text = panel.YLabel
	p.Legend.Top = true
	grid := plotter.NewGrid()
	grid.Vertical.Color = color.Gray{235}
	grid.Horizontal.Color = color.Gray{235}
	p.Add(grid)
	var lines, named int
	for _, s := range panel.Series {
		xys := points(s.X, s.Y)
		var mark interface {
			plot.Plotter
			plot.Thumbnailer
		}
		if s.Dots {
			style := draw.GlyphStyle{Color: color.Gray{110}, Radius: 1, Shape: draw.CircleGlyph{}}
			mark = &plotter.Scatter{XYs: xys, GlyphStyle: style}
		} else {
			ink := palette[lines%len(palette)]
			lines++
			addBand(p, s, ink)
			mark = &plotter.Line{XYs: xys, LineStyle: draw.LineStyle{Color: ink, Width: 1}}
		}
		if len(xys) > 0 {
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
	hasData := axis.Max >= axis.Min
	narrowest := max(1e-9*math.Abs(axis.Max), 1e-30)
	if hasData && axis.Max-axis.Min < narrowest {
		room := max(1, 0.01*math.Abs(axis.Max))
		axis.Min -= room
		axis.Max += room
	}
}

// addBand shades the series' band, if it has one, in a pale shade of its ink.
func addBand(p *plot.Plot, s Series, ink color.NRGBA) {
	low, high := points(s.X, s.Low), points(s.X, s.High)
	if len(low) == 0 || len(high) == 0 {
		return
	}
	// The outline runs along the lower bound, and back along the upper.
	slices.Reverse(high)
	outline := slices.Concat(low, high)
	ink.A = 60
	noBorder := draw.LineStyle{Color: color.Transparent}
	p.Add(&plotter.Polygon{XYs: []plotter.XYs{outline}, Color: ink, LineStyle: noBorder})
}

// points pairs x with y. It leaves out NaN, and whatever is too large to draw.
func points(x, y []float64) plotter.XYs {
	var xys plotter.XYs
	for i := range min(len(x), len(y)) {
		if math.Abs(x[i]) < 1e100 && math.Abs(y[i]) < 1e100 {
			xys = append(xys, plotter.XY{X: x[i], Y: y[i]})
		}
	}
	return xys
}
