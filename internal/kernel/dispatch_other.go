//go:build !amd64 && !arm64

package kernel

var levelNames = []string{"go"}

func supported() level { return levelGo }

func tanh(dst, src []float32) { tanhGo(dst, src) }

func sigmoid(dst, src []float32) { sigmoidGo(dst, src) }

func relu(dst, src []float32) { reluGo(dst, src) }

func exp(dst, src []float32) { expGo(dst, src) }

func swish(dst, src []float32) { swishGo(dst, src) }

func elu(dst, src []float32, alpha float32) { eluGo(dst, src, alpha) }

func tanhGrad(dx, dy, y []float32) { tanhGradGo(dx, dy, y) }

func reluGrad(dx, dy, y []float32) { reluGradGo(dx, dy, y) }

func add(dst, a, b []float32) { addGo(dst, a, b) }

func sub(dst, a, b []float32) { subGo(dst, a, b) }

func mul(dst, a, b []float32) { mulGo(dst, a, b) }

func div(dst, a, b []float32) { divGo(dst, a, b) }

func axpy(dst []float32, alpha float32, x []float32) { axpyGo(dst, alpha, x) }

func adam(param, grad, m, v []float32, step, beta1, beta2, eps, gradScale float32) {
	adamGo(param, grad, m, v, step, beta1, beta2, eps, gradScale)
}

func applyPanel(dst, x, panel []float32) { applyPanelGo(dst, x, panel) }

func gemm[T float](m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int, accumulate bool) {
	gemmGo(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
}

func dot(a, b []float32) float32 { return dotGo(a, b) }

func transpose(dst, src []float32, rows, cols int) { transposeGo(dst, rows, src, cols, rows, cols) }
