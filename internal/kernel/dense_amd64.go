package kernel

import "unsafe"

// applyRows sets cols columns of dst, whose rows are ldd apart, from a panel
// and the rows×k matrix x.
func applyRows(dst []float32, ldd, cols int, x []float32, k, rows int, panel []float32) {
	if active < levelAVX512 {
		for i := range rows {
			applyPanel(dst[i*ldd:][:cols], x[i*k:][:k], panel)
		}
		return
	}
	const tallest = 3 // the most rows that one kernel takes
	for i := 0; i < rows; i += tallest {
		panelAVX512(&dst[i*ldd], ldd, cols, unsafe.SliceData(x[i*k:]), k, min(tallest, rows-i), &panel[0])
	}
}

// panelAVX512 calls the kernel for 1 to 3 rows and a panel of 1 to 64 columns.
func panelAVX512(dst *float32, ldd, cols int, x *float32, k, rows int, panel *float32) {
	tail := (cols-1)%cacheLine + 1   // the lanes of the last vector that are stored
	switch 100*rows + padded(cols) { // 232, for example, is 2 rows of 32 columns
	case 116:
		panel16x1AVX512(dst, ldd, x, k, panel, tail)
	case 132:
		panel32x1AVX512(dst, ldd, x, k, panel, tail)
	case 148:
		panel48x1AVX512(dst, ldd, x, k, panel, tail)
	case 164:
		panel64x1AVX512(dst, ldd, x, k, panel, tail)
	case 216:
		panel16x2AVX512(dst, ldd, x, k, panel, tail)
	case 232:
		panel32x2AVX512(dst, ldd, x, k, panel, tail)
	case 248:
		panel48x2AVX512(dst, ldd, x, k, panel, tail)
	case 264:
		panel64x2AVX512(dst, ldd, x, k, panel, tail)
	case 316:
		panel16x3AVX512(dst, ldd, x, k, panel, tail)
	case 332:
		panel32x3AVX512(dst, ldd, x, k, panel, tail)
	case 348:
		panel48x3AVX512(dst, ldd, x, k, panel, tail)
	case 364:
		panel64x3AVX512(dst, ldd, x, k, panel, tail)
	}
}

// applyPanel is applyRows for one row, below AVX-512.
func applyPanel(dst, x, panel []float32) {
	if active == levelGo {
		applyPanelGo(dst, x, panel)
		return
	}
	const lanes = 8
	switch len(dst) {
	case 16:
		panel16x1AVX2(&dst[0], 0, unsafe.SliceData(x), len(x), &panel[0], lanes)
	case 32:
		panel32x1AVX2(&dst[0], 0, unsafe.SliceData(x), len(x), &panel[0], lanes)
	case 48:
		panel48x1AVX2(&dst[0], 0, unsafe.SliceData(x), len(x), &panel[0], lanes)
	case 64:
		panel64x1AVX2(&dst[0], 0, unsafe.SliceData(x), len(x), &panel[0], lanes)
	default:
		// Any other width is computed with its padding, which is then dropped.
		var whole [panelCols]float32
		applyPanel(whole[:padded(len(dst))], x, panel)
		copy(dst, whole[:])
	}
}
