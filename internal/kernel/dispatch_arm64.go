package kernel

const levelNEON = levelGo + 1

var levelNames = []string{"go", "neon"}

// Every arm64 processor that Go runs on has NEON.
func supported() level { return levelNEON }

func dot(a, b []float32) float32 {
	if active == levelNEON {
		return dotNEON(a, b)
	}
	return dotGo(a, b)
}

func tanh(dst, src []float32) {
	if active == levelNEON {
		tanhNEON(dst, src)
	} else {
		tanhGo(dst, src)
	}
}

func sigmoid(dst, src []float32) {
	if active == levelNEON {
		sigmoidNEON(dst, src)
	} else {
		sigmoidGo(dst, src)
	}
}

func relu(dst, src []float32) {
	if active == levelNEON {
		reluNEON(dst, src)
	} else {
		reluGo(dst, src)
	}
}

func exp(dst, src []float32) {
	if active == levelNEON {
		expNEON(dst, src)
	} else {
		expGo(dst, src)
	}
}

func swish(dst, src []float32) {
	if active == levelNEON {
		swishNEON(dst, src)
	} else {
		swishGo(dst, src)
	}
}

func elu(dst, src []float32, alpha float32) {
	if active == levelNEON {
		eluNEON(dst, src, alpha)
	} else {
		eluGo(dst, src, alpha)
	}
}

func tanhGrad(dx, dy, y []float32) {
	if active == levelNEON {
		tanhGradNEON(dx, dy, y)
	} else {
		tanhGradGo(dx, dy, y)
	}
}

func reluGrad(dx, dy, y []float32) {
	if active == levelNEON {
		reluGradNEON(dx, dy, y)
	} else {
		reluGradGo(dx, dy, y)
	}
}

func add(dst, a, b []float32) {
	if active == levelNEON {
		addNEON(dst, a, b)
	} else {
		addGo(dst, a, b)
	}
}

func sub(dst, a, b []float32) {
	if active == levelNEON {
		subNEON(dst, a, b)
	} else {
		subGo(dst, a, b)
	}
}

func mul(dst, a, b []float32) {
	if active == levelNEON {
		mulNEON(dst, a, b)
	} else {
		mulGo(dst, a, b)
	}
}

func div(dst, a, b []float32) {
	if active == levelNEON {
		divNEON(dst, a, b)
	} else {
		divGo(dst, a, b)
	}
}

func axpy(dst []float32, alpha float32, x []float32) {
	if active == levelNEON {
		axpyNEON(dst, alpha, x)
	} else {
		axpyGo(dst, alpha, x)
	}
}

func adam(param, grad, m, v []float32, step, beta1, beta2, eps, gradScale float32) {
	if active == levelNEON {
		adamNEON(param, grad, m, v, step, beta1, beta2, eps, gradScale)
	} else {
		adamGo(param, grad, m, v, step, beta1, beta2, eps, gradScale)
	}
}
