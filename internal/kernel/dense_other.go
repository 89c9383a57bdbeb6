//go:build !amd64

package kernel

// applyRows sets cols columns of dst, whose rows are ldd apart, from a panel
// and the rows×k matrix x.
func applyRows(dst []float32, ldd, cols int, x []float32, k, rows int, panel []float32) {
	for i := range rows {
		applyPanel(dst[i*ldd:][:cols], x[i*k:][:k], panel)
	}
}
