package kernel

// Tanh sets dst to the hyperbolic tangent of src.
func Tanh(dst, src []float32) {
	need(src, len(dst))
	tanh(dst, src)
}

// Sigmoid sets dst to 1/(1+exp(-src)).
func Sigmoid(dst, src []float32) {
	need(src, len(dst))
	sigmoid(dst, src)
}

// Relu sets dst to max(src, 0).
func Relu(dst, src []float32) {
	need(src, len(dst))
	relu(dst, src)
}

// Exp sets dst to exp(src). Results below 2e-38 may be flushed to zero.
func Exp(dst, src []float32) {
	need(src, len(dst))
	exp(dst, src)
}

// Swish sets dst to src·sigmoid(src). Like that product, it is NaN at -Inf.
func Swish(dst, src []float32) {
	need(src, len(dst))
	swish(dst, src)
}

// Elu sets dst to alpha·(exp(src)-1) where src is negative, and src elsewhere.
func Elu(dst, src []float32, alpha float32) {
	need(src, len(dst))
	elu(dst, src, alpha)
}

// TanhGrad sets dx to dy·(1-y²), where y is the output of Tanh.
func TanhGrad(dx, dy, y []float32) {
	need(dy, len(dx))
	need(y, len(dx))
	tanhGrad(dx, dy, y)
}

// ReluGrad sets dx to dy times 1 where y is positive and 0 elsewhere, where y
// is the output of Relu.
func ReluGrad(dx, dy, y []float32) {
	need(dy, len(dx))
	need(y, len(dx))
	reluGrad(dx, dy, y)
}

// Add sets dst to a+b.
func Add(dst, a, b []float32) {
	need(a, len(dst))
	need(b, len(dst))
	add(dst, a, b)
}

// Sub sets dst to a-b.
func Sub(dst, a, b []float32) {
	need(a, len(dst))
	need(b, len(dst))
	sub(dst, a, b)
}

// Mul sets dst to a·b.
func Mul(dst, a, b []float32) {
	need(a, len(dst))
	need(b, len(dst))
	mul(dst, a, b)
}

// Div sets dst to a/b.
func Div(dst, a, b []float32) {
	need(a, len(dst))
	need(b, len(dst))
	div(dst, a, b)
}

// Axpy adds alpha·x to dst.
func Axpy(dst []float32, alpha float32, x []float32) {
	need(x, len(dst))
	axpy(dst, alpha, x)
}

// Dot returns the sum of a·b.
func Dot(a, b []float32) float32 {
	need(b, len(a))
	return dot(a, b)
}

// Adam takes one optimiser step. With g = grad·gradScale, it moves the running
// means m and v towards g and g², then subtracts step·m/(√v+eps) from param.
// The caller folds bias correction into step and eps.
func Adam(param, grad, m, v []float32, step, beta1, beta2, eps, gradScale float32) {
	need(grad, len(param))
	need(m, len(param))
	need(v, len(param))
	adam(param, grad, m, v, step, beta1, beta2, eps, gradScale)
}
