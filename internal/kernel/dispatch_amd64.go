package kernel

import "golang.org/x/sys/cpu"

const (
	levelAVX2 = levelGo + 1 + iota
	levelAVX512
)

var levelNames = []string{"go", "avx2", "avx512"}

func supported() level {
	switch x := &cpu.X86; {
	case !x.HasAVX2 || !x.HasFMA:
		return levelGo
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL && x.HasBMI2:
		return levelAVX512
	}
	return levelAVX2
}

// Each kernel repeats the same switch so that its calls are direct. Through a
// table of functions or a shared helper, the callers' slices would escape to the heap.

func tanh(dst, src []float32) {
	switch active {
	case levelAVX512:
		tanhAVX512(dst, src)
	case levelAVX2:
		tanhAVX2(dst, src)
	default:
		tanhGo(dst, src)
	}
}

func sigmoid(dst, src []float32) {
	switch active {
	case levelAVX512:
		sigmoidAVX512(dst, src)
	case levelAVX2:
		sigmoidAVX2(dst, src)
	default:
		sigmoidGo(dst, src)
	}
}

func relu(dst, src []float32) {
	switch active {
	case levelAVX512:
		reluAVX512(dst, src)
	case levelAVX2:
		reluAVX2(dst, src)
	default:
		reluGo(dst, src)
	}
}

func exp(dst, src []float32) {
	switch active {
	case levelAVX512:
		expAVX512(dst, src)
	case levelAVX2:
		expAVX2(dst, src)
	default:
		expGo(dst, src)
	}
}

func swish(dst, src []float32) {
	switch active {
	case levelAVX512:
		swishAVX512(dst, src)
	case levelAVX2:
		swishAVX2(dst, src)
	default:
		swishGo(dst, src)
	}
}

func elu(dst, src []float32, alpha float32) {
	switch active {
	case levelAVX512:
		eluAVX512(dst, src, alpha)
	case levelAVX2:
		eluAVX2(dst, src, alpha)
	default:
		eluGo(dst, src, alpha)
	}
}

func tanhGrad(dx, dy, y []float32) {
	switch active {
	case levelAVX512:
		tanhGradAVX512(dx, dy, y)
	case levelAVX2:
		tanhGradAVX2(dx, dy, y)
	default:
		tanhGradGo(dx, dy, y)
	}
}

func reluGrad(dx, dy, y []float32) {
	switch active {
	case levelAVX512:
		reluGradAVX512(dx, dy, y)
	case levelAVX2:
		reluGradAVX2(dx, dy, y)
	default:
		reluGradGo(dx, dy, y)
	}
}

func add(dst, a, b []float32) {
	switch active {
	case levelAVX512:
		addAVX512(dst, a, b)
	case levelAVX2:
		addAVX2(dst, a, b)
	default:
		addGo(dst, a, b)
	}
}

func sub(dst, a, b []float32) {
	switch active {
	case levelAVX512:
		subAVX512(dst, a, b)
	case levelAVX2:
		subAVX2(dst, a, b)
	default:
		subGo(dst, a, b)
	}
}

func mul(dst, a, b []float32) {
	switch active {
	case levelAVX512:
		mulAVX512(dst, a, b)
	case levelAVX2:
		mulAVX2(dst, a, b)
	default:
		mulGo(dst, a, b)
	}
}

func div(dst, a, b []float32) {
	switch active {
	case levelAVX512:
		divAVX512(dst, a, b)
	case levelAVX2:
		divAVX2(dst, a, b)
	default:
		divGo(dst, a, b)
	}
}

func axpy(dst []float32, alpha float32, x []float32) {
	switch active {
	case levelAVX512:
		axpyAVX512(dst, alpha, x)
	case levelAVX2:
		axpyAVX2(dst, alpha, x)
	default:
		axpyGo(dst, alpha, x)
	}
}

func dot(a, b []float32) float32 {
	switch active {
	case levelAVX512:
		return dotAVX512(a, b)
	case levelAVX2:
		return dotAVX2(a, b)
	default:
		return dotGo(a, b)
	}
}

func adam(param, grad, m, v []float32, step, beta1, beta2, eps, gradScale float32) {
	switch active {
	case levelAVX512:
		adamAVX512(param, grad, m, v, step, beta1, beta2, eps, gradScale)
	case levelAVX2:
		adamAVX2(param, grad, m, v, step, beta1, beta2, eps, gradScale)
	default:
		adamGo(param, grad, m, v, step, beta1, beta2, eps, gradScale)
	}
}
