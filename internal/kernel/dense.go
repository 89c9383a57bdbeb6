package kernel

import "unsafe"

const (
	// cacheLine is the floats in a cache line, and in the widest vector.
	cacheLine = 16
	// panelCols is the width of a panel: enough independent sums to hide the
	// latency of a fused multiply-add.
	panelCols = 64
)

// Dense is a fully connected layer packed for inference on a few rows. It is
// read-only, so goroutines may share it.
type Dense struct {
	k, n int
	// packed holds panels of panelCols columns one after another, each a row
	// of bias and then k rows of weights, so that Apply reads memory once and
	// in order. The last panel is narrower, padded with zeros to whole cache
	// lines.
	packed []float32
	// columns is the transposed weights of a layer with so few outputs that a
	// dot product for each beats a panel, which would be mostly padding.
	columns []float32
}

// NewDense copies the row-major k×n weights and the n biases. The bias may be nil.
func NewDense(k, n int, weights, bias []float32) *Dense {
	if k < 0 || n < 0 {
		panic("kernel: negative size")
	}
	if k > 0 && n > 0 {
		needMatrix(weights, k, n, n, 1)
	}
	if bias != nil {
		need(bias, n)
	}
	d := &Dense{k: k, n: n, packed: weightMemory((k + 1) * padded(n))}
	for j := 0; j < n; j += panelCols {
		panel, cols := d.panel(j)
		if bias != nil {
			copy(panel, bias[j:j+cols])
		}
		for p := range k {
			copy(panel[(p+1)*padded(cols):], weights[p*n+j:][:cols])
		}
	}
	fewOutputs := n > 0 && n <= cacheLine/2 && k >= cacheLine*n
	if fewOutputs {
		d.columns = aligned(k*n, cacheLine)
		Transpose(d.columns, weights, k, n)
	}
	return d
}

// Apply sets the rows×n matrix dst to x·W + bias, where x is rows×k. They
// must not overlap. A row's result does not depend on the other rows.
func (d *Dense) Apply(dst, x []float32, rows int) {
	if rows < 0 {
		panic("kernel: negative size")
	}
	if rows == 0 || d.n == 0 {
		return
	}
	needMatrix(dst, rows, d.n, d.n, 1)
	if d.k > 0 {
		needMatrix(x, rows, d.k, d.k, 1)
	}
	if d.columns != nil {
		d.applyColumns(dst, x, rows)
		return
	}
	for j := 0; j < d.n; j += panelCols {
		panel, cols := d.panel(j)
		applyRows(dst[j:], d.n, cols, x, d.k, rows, panel)
	}
}

// applyColumns is Apply by one dot product for each output.
func (d *Dense) applyColumns(dst, x []float32, rows int) {
	for i := range rows {
		for j, bias := range d.packed[:d.n] {
			dst[i*d.n+j] = bias + dot(x[i*d.k:][:d.k], d.columns[j*d.k:][:d.k])
		}
	}
}

// panel returns the panel that starts at column j, and its unpadded width.
func (d *Dense) panel(j int) (panel []float32, cols int) {
	cols = min(panelCols, d.n-j)
	return d.packed[j*(d.k+1):][:padded(cols)*(d.k+1)], cols
}

// applyPanelGo sets dst to the panel's row of bias, plus x times its rows of weights.
func applyPanelGo(dst, x, panel []float32) {
	width := padded(len(dst))
	copy(dst, panel)
	gemmGo(1, len(dst), len(x), x, 0, 1, panel[width:], width, dst, 0, true)
}

// padded rounds a count of floats up to whole cache lines.
func padded(n int) int { return (n + cacheLine - 1) &^ (cacheLine - 1) }

// aligned returns n zeros that start at a multiple of boundary floats, a power of two.
func aligned(n, boundary int) []float32 {
	s := make([]float32, n+boundary)
	start := uintptr(unsafe.Pointer(&s[0])) / 4 // the address, counted in floats
	skip := -start % uintptr(boundary)
	return s[skip:][:n:n]
}
