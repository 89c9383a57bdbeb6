package kernel

import "unsafe"

const (
	tileRows, tileBytes = 4, 64
	tileCols            = tileBytes / 4 // in float32
	// tileDepth keeps a strip of B in the first-level cache.
	tileDepth = 128
)

func gemm[T float](m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int, accumulate bool) {
	if active == levelGo {
		gemmGo(m, n, k, a, aRow, aCol, b, ldb, c, ldc, accumulate)
		return
	}
	cols := tileBytes / sizeOf[T]()
	whole := n &^ (cols - 1) // the columns that fill whole tiles
	for p := 0; p < k; p += tileDepth {
		depth := min(tileDepth, k-p)
		onto := accumulate || p > 0
		for j := 0; j < whole; j += cols {
			gemmStrip(m, depth, a[p*aCol:], aRow, aCol, b[p*ldb+j:], ldb, c[j:], ldc, onto)
		}
		if whole < n {
			gemmEdge(m, n-whole, depth, a[p*aCol:], aRow, aCol, b[p*ldb+whole:], ldb, c[whole:], ldc, onto)
		}
	}
}

// gemmStrip is gemm for exactly a tile's width and k > 0.
func gemmStrip[T float](m, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int, accumulate bool) {
	i := 0
	size := sizeOf[T]()
	for ; i+tileRows <= m; i += tileRows {
		tile4NEON(k, bytesAt(a, i*aRow), aCol*size, bytesAt(b, 0), ldb*size,
			bytesAt(c, i*ldc), accumulate, size == 8, aRow*size, ldc*size)
	}
	for ; i < m; i++ {
		tile1NEON(k, bytesAt(a, i*aRow), aCol*size, bytesAt(b, 0), ldb*size, bytesAt(c, i*ldc), accumulate, size == 8)
	}
}

// gemmEdge is gemm for less than a tile's width and k ≤ tileDepth. NEON has
// no masked loads, so it works on padded copies of B and C.
func gemmEdge[T float](m, n, k int, a []T, aRow, aCol int, b []T, ldb int, c []T, ldc int, accumulate bool) {
	var memory [(tileRows + tileDepth) * tileBytes / 8]float64
	cols := tileBytes / sizeOf[T]()
	both := unsafe.Slice((*T)(unsafe.Pointer(&memory)), (tileRows+tileDepth)*cols)
	tile := both[:tileRows*cols]
	strip := both[tileRows*cols:]
	for p := range k {
		copy(strip[p*cols:], b[p*ldb:][:n])
	}
	for i := 0; i < m; i += tileRows {
		rows := min(tileRows, m-i)
		if accumulate {
			for r := range rows {
				copy(tile[r*cols:], c[(i+r)*ldc:][:n])
			}
		}
		gemmStrip(rows, k, a[i*aRow:], aRow, aCol, strip, cols, tile, cols, accumulate)
		for r := range rows {
			copy(c[(i+r)*ldc:][:n], tile[r*cols:])
		}
	}
}

// applyPanel is applyRows for one row.
func applyPanel(dst, x, panel []float32) {
	switch {
	case active == levelGo || len(x) == 0:
		applyPanelGo(dst, x, panel)
	case len(dst) == 4*tileCols:
		panel64NEON(dst, x, panel)
	default:
		width := padded(len(dst))
		for j := 0; j < len(dst); j += tileCols {
			sums := [tileCols]float32(panel[j:])
			tile1NEON(len(x), bytesAt(x, 0), 4, bytesAt(panel, width+j), 4*width, bytesAt(sums[:], 0), true, false)
			copy(dst[j:], sums[:])
		}
	}
}

func transpose(dst, src []float32, rows, cols int) { transposeGo(dst, rows, src, cols, rows, cols) }
