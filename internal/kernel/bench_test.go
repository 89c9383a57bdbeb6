package kernel

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
)

// beside times ours, then peer for a tenth of a second on one thread, and
// reports our time as a fraction of the peer's.
func beside(b *testing.B, peerName string, ours, peer func()) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	b.ReportAllocs()
	for b.Loop() {
		ours()
	}
	start, runs := time.Now(), 0
	for ; time.Since(start) < time.Second/10; runs += 32 {
		for range 32 {
			peer()
		}
	}
	peerSeconds := time.Since(start).Seconds() / float64(runs)
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/peerSeconds, "ours/"+peerName)
}

// giga reports how many billions of units a second the last beside got through.
func giga(b *testing.B, perRun int, unit string) {
	b.ReportMetric(float64(perRun)*float64(b.N)/float64(b.Elapsed().Nanoseconds()), unit)
}

func BenchmarkGemm(b *testing.B) {
	for _, s := range []struct {
		m, n, k int
		a       blas.Transpose
	}{
		{256, 64, 64, blas.NoTrans}, {100, 64, 64, blas.NoTrans}, {64, 384, 128, blas.NoTrans}, {64, 64, 256, blas.Trans},
		{256, 64, 3, blas.NoTrans}, {256, 64, 1, blas.NoTrans}, {256, 6, 64, blas.NoTrans},
		{256, 1, 64, blas.NoTrans}, {64, 1, 256, blas.Trans}, {3, 64, 256, blas.Trans},
		{512, 512, 512, blas.NoTrans},
	} {
		b.Run(fmt.Sprintf("%dx%dx%d%c", s.m, s.n, s.k, s.a), func(b *testing.B) {
			x, w, y := random(s.m*s.k), random(s.k*s.n), random(s.m*s.n)
			aRow, aCol := s.k, 1
			if s.a == blas.Trans {
				aRow, aCol = 1, s.m
			}
			beside(b, "gonum",
				func() { Gemm(s.m, s.n, s.k, x, aRow, aCol, w, s.n, y, s.n, false) },
				func() {
					gonum.Implementation{}.Sgemm(s.a, blas.NoTrans, s.m, s.n, s.k, 1, x, max(aRow, aCol), w, s.n, 0, y, s.n)
				})
			giga(b, 2*s.m*s.n*s.k, "GFLOP/s")
		})
	}
}

func BenchmarkGemm64(b *testing.B) {
	for _, shape := range covarianceShapes {
		m, n, k := shape[0], shape[1], shape[2]
		b.Run(fmt.Sprintf("%dx%dx%d", m, n, k), func(b *testing.B) {
			r := seeded()
			x, w, y := doubles(r, random(2*m*k)), doubles(r, random(2*k*n)), make([]float64, m*n)
			beside(b, "gonum",
				func() { Gemm64(m, n, k, x, k, 1, w, n, y, n, false) },
				func() { gonum.Implementation{}.Dgemm(blas.NoTrans, blas.NoTrans, m, n, k, 1, x, k, w, n, 0, y, n) })
			giga(b, 2*m*n*k, "GFLOP/s")
		})
	}
}

func BenchmarkDense(b *testing.B) {
	for _, shape := range [][3]int{{1, 64, 2}, {1, 64, 64}, {1, 48, 512}, {1, 512, 256}, {2, 64, 64}, {32, 64, 64}, {16, 128, 384}} {
		rows, k, n := shape[0], shape[1], shape[2]
		b.Run(fmt.Sprintf("%dx%dx%d", rows, k, n), func(b *testing.B) {
			x, w, y := random(rows*k), random(k*n), random(rows*n)
			dense := NewDense(k, n, w, nil)
			beside(b, "gonum",
				func() { dense.Apply(y, x, rows) },
				func() { gonum.Implementation{}.Sgemm(blas.NoTrans, blas.Trans, rows, n, k, 1, x, k, w, k, 0, y, n) })
			giga(b, 2*rows*k*n, "GFLOP/s")
		})
	}
}

func BenchmarkVector(b *testing.B) {
	const n = 2048
	x, y, m, v := random(n), random(n), make([]float32, n), make([]float32, n)
	b.Run("Dot", func(b *testing.B) {
		beside(b, "gonum", func() { Dot(x, y) }, func() { gonum.Implementation{}.Sdot(n, x, 1, y, 1) })
	})
	b.Run("Axpy", func(b *testing.B) {
		beside(b, "gonum", func() { Axpy(y, 1e-3, x) }, func() { gonum.Implementation{}.Saxpy(n, 1e-3, x, 1, y, 1) })
	})

	// gonum has none of these, so the peer is the plain Go twin.
	twinned := func(name string, run func()) {
		b.Run(name, func(b *testing.B) { beside(b, "go", run, func() { atLevel(levelGo, run) }) })
	}
	twinned("Adam", func() { Adam(y, x, m, v, 1e-3, 0.9, 0.999, 1e-8, 1) })
	twinned("Transpose", func() { Transpose(y, x, 32, n/32) })
	for _, k := range unaries {
		twinned(k.name, func() { k.run(y, x) })
	}
}
