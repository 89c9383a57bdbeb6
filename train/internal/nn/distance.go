package nn

import "math"

// Distance returns weight times the mean Euclidean distance between the rows of a
// and those of b, and puts its gradient on both. They may be of different graphs.
func Distance(a, b *Node, weight float32) (loss float32) {
	weight /= float32(a.rows())
	a.chain(func(da []float32) {
		clear(da)
		for at := 0; at < len(da); at += a.Cols {
			end := at + a.Cols
			loss += addDistance(da[at:end], a.Value()[at:end], b.Value()[at:end], weight)
		}
		b.chain(func(db []float32) { scale(db, -1, da) })
	})
	return loss
}

// StepDistance is Distance between each step of y's sequences and the step before.
// A step that begins an episode is compared with nothing, and counts as 0 in the mean.
// The sequences must have no padding.
func StepDistance(y *Node, weight float32) (loss float32) {
	g := y.graph
	weight /= float32(max(1, g.rows-g.batch))
	value := y.Value()
	y.chain(func(dy []float32) {
		clear(dy)
		for now := g.batch; now < g.rows; now++ {
			if g.first != nil && g.first[now] {
				continue
			}
			before := now - g.batch
			loss += addDistance(y.row(dy, now), y.row(value, now), y.row(value, before), weight)
			addDistance(y.row(dy, before), y.row(value, before), y.row(value, now), weight)
		}
	})
	return loss
}

// addDistance returns weight × |a − b|, and adds its gradient with respect to a to da.
func addDistance(da, a, b []float32, weight float32) float32 {
	// This rounds off the corner at a = b, where the distance has no gradient.
	const corner = 1e-3
	squares := float32(corner * corner)
	for j := range a {
		squares += (a[j] - b[j]) * (a[j] - b[j])
	}
	distance := float32(math.Sqrt(float64(squares)))
	for j := range a {
		da[j] += weight * (a[j] - b[j]) / distance
	}
	return weight * (distance - corner)
}
