package kernel

import "math"

func logistic(x float32) float32 { return float32(1 / (1 + math.Exp(-float64(x)))) }

func tanhGo(dst, src []float32) {
	for i := range dst {
		dst[i] = float32(math.Tanh(float64(src[i])))
	}
}

func sigmoidGo(dst, src []float32) {
	for i := range dst {
		dst[i] = logistic(src[i])
	}
}

func reluGo(dst, src []float32) {
	for i := range dst {
		dst[i] = max(src[i], 0)
	}
}

func expGo(dst, src []float32) {
	for i := range dst {
		dst[i] = float32(math.Exp(float64(src[i])))
	}
}

func swishGo(dst, src []float32) {
	for i := range dst {
		dst[i] = src[i] * logistic(src[i])
	}
}

func eluGo(dst, src []float32, alpha float32) {
	for i := range dst {
		x := src[i]
		if x < 0 {
			x = alpha * float32(math.Expm1(float64(x)))
		}
		dst[i] = x
	}
}

func tanhGradGo(dx, dy, y []float32) {
	for i := range dx {
		dx[i] = dy[i] * (1 - y[i]*y[i])
	}
}

func reluGradGo(dx, dy, y []float32) {
	for i := range dx {
		slope := max(y[i], 0) // keeps a NaN
		if slope > 0 {
			slope = 1
		}
		dx[i] = dy[i] * slope
	}
}

func addGo(dst, a, b []float32) {
	for i := range dst {
		dst[i] = a[i] + b[i]
	}
}

func subGo(dst, a, b []float32) {
	for i := range dst {
		dst[i] = a[i] - b[i]
	}
}

func mulGo(dst, a, b []float32) {
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

func divGo(dst, a, b []float32) {
	for i := range dst {
		dst[i] = a[i] / b[i]
	}
}

func axpyGo[T float](dst []T, alpha T, x []T) {
	for i := range dst {
		dst[i] += alpha * x[i]
	}
}

func dotGo(a, b []float32) float32 {
	var sum float64
	for i, x := range a {
		sum += float64(x) * float64(b[i])
	}
	return float32(sum)
}

func adamGo(param, grad, m, v []float32, step, beta1, beta2, eps, gradScale float32) {
	for i := range param {
		g := grad[i] * gradScale
		m[i] = beta1*m[i] + (1-beta1)*g
		v[i] = beta2*v[i] + (1-beta2)*g*g
		param[i] -= step * m[i] / (float32(math.Sqrt(float64(v[i]))) + eps)
	}
}
