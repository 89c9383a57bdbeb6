package kernel

import "golang.org/x/sys/cpu"

const levelAVX2 = levelGo + 1

var levelNames = []string{"go", "avx2"}

func supported() level {
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		return levelAVX2
	}
	return levelGo
}

// The calls below are direct: through a table of functions, the callers'
// slices would escape to the heap.

func tanh(dst, src []float32) {
	switch active {
	case levelAVX2:
		tanhAVX2(dst, src)
	default:
		tanhGo(dst, src)
	}
}

func sigmoid(dst, src []float32) {
	switch active {
	case levelAVX2:
		sigmoidAVX2(dst, src)
	default:
		sigmoidGo(dst, src)
	}
}

func relu(dst, src []float32) {
	switch active {
	case levelAVX2:
		reluAVX2(dst, src)
	default:
		reluGo(dst, src)
	}
}

func exp(dst, src []float32) {
	switch active {
	case levelAVX2:
		expAVX2(dst, src)
	default:
		expGo(dst, src)
	}
}

func swish(dst, src []float32) {
	switch active {
	case levelAVX2:
		swishAVX2(dst, src)
	default:
		swishGo(dst, src)
	}
}

func elu(dst, src []float32, alpha float32) {
	switch active {
	case levelAVX2:
		eluAVX2(dst, src, alpha)
	default:
		eluGo(dst, src, alpha)
	}
}

func tanhGrad(dx, dy, y []float32) {
	switch active {
	case levelAVX2:
		tanhGradAVX2(dx, dy, y)
	default:
		tanhGradGo(dx, dy, y)
	}
}

func reluGrad(dx, dy, y []float32) {
	switch active {
	case levelAVX2:
		reluGradAVX2(dx, dy, y)
	default:
		reluGradGo(dx, dy, y)
	}
}

func add(dst, a, b []float32) {
	switch active {
	case levelAVX2:
		addAVX2(dst, a, b)
	default:
		addGo(dst, a, b)
	}
}

func sub(dst, a, b []float32) {
	switch active {
	case levelAVX2:
		subAVX2(dst, a, b)
	default:
		subGo(dst, a, b)
	}
}

func mul(dst, a, b []float32) {
	switch active {
	case levelAVX2:
		mulAVX2(dst, a, b)
	default:
		mulGo(dst, a, b)
	}
}

func div(dst, a, b []float32) {
	switch active {
	case levelAVX2:
		divAVX2(dst, a, b)
	default:
		divGo(dst, a, b)
	}
}

func axpy(dst []float32, alpha float32, x []float32) {
	switch active {
	case levelAVX2:
		axpyAVX2(dst, alpha, x)
	default:
		axpyGo(dst, alpha, x)
	}
}

func dot(a, b []float32) float32 {
	switch active {
	case levelAVX2:
		return dotAVX2(a, b)
	default:
		return dotGo(a, b)
	}
}

func adam(param, grad, m, v []float32, step, beta1, beta2, eps, gradScale float32) {
	switch active {
	case levelAVX2:
		adamAVX2(param, grad, m, v, step, beta1, beta2, eps, gradScale)
	default:
		adamGo(param, grad, m, v, step, beta1, beta2, eps, gradScale)
	}
}
