package rollout

import (
	"context"
	"math"
	"os"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

const (
	// allowedLoss is the share of the unwindowed return's magnitude that a window may lose.
	allowedLoss = 0.02
	// A search plays firstEpisodes in a window, and doubles them until the loss is
	// sureStdErrors from what is allowed. A window that seems to keep the return
	// also needs keptEpisodes, since it may fail only now and then.
	firstEpisodes = 16
	keptEpisodes  = 128
	sureStdErrors = 3
	// stepBudget ends the doubling. A step counts once more for every stepBytes of
	// the model that it works through, so that large models take no longer.
	stepBudget = 600_000
	stepBytes  = 250_000
)

// ladder holds the windows that Ablate tries.
var ladder = []int{1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64}

// Ablate compares windows with the running state on the same episodes: a ladder of
// them up to the longest episode, and the file's own with the one below it.
func (t Trial) Ablate(ctx context.Context, episodes int) (points []policyfile.Point, _ error) {
	own, err := t.Score(ctx, policyfile.WindowAuto, 1)
	if err != nil {
		return nil, err
	}
	running := &series{Trial: t, window: policyfile.WindowOff}
	windows := slices.Concat(ladder, []int{max(1, own.Window-1), max(1, own.Window)})
	slices.Sort(windows)
	for _, window := range slices.Compact(windows) {
		if window > max(1, own.Window, running.longest()) {
			break
		}
		p, err := compare(ctx, running, window, episodes)
		if err != nil {
			return nil, err
		}
		points = append(points, p)
	}
	return points, nil
}

// Search returns the shortest window that keeps the return, or 0 if none does, and
// the points tried. It doubles from start and then bisects, so it takes a longer
// window to be no worse. A window that holds a whole episode forgets nothing and
// so shows nothing: only shorter ones count. Each plays so many episodes, or for
// 0 as many as it needs within a budget.
func (t Trial) Search(ctx context.Context, start, episodes int) (window int, points []policyfile.Point, _ error) {
	running := &series{Trial: t, window: policyfile.WindowOff}
	if err := running.extend(ctx, max(episodes, firstEpisodes)); err != nil {
		return 0, nil, err
	}
	// window is the shortest that is known to keep the return, and fails the longest
	// that is known to lose it. Each is 0 until one is found.
	fails := 0
	for window != fails+1 {
		next := (fails + window) / 2
		if window == 0 {
			doubled := max(start, 2*fails, 1)
			next = min(doubled, running.longest()-1, policyfile.MaxWindow)
		}
		if next <= fails {
			break
		}
		p, err := compare(ctx, running, next, episodes)
		if err != nil {
			return 0, nil, err
		}
		points = append(points, p)
		if p.Keeps {
			window = next
		} else {
			fails = next
		}
	}
	slices.SortFunc(points, func(a, b policyfile.Point) int { return a.Window - b.Window })
	return window, points, nil
}

// CloseCall reports whether other episodes might well put a point on the other side
// of the allowed loss.
func CloseCall(p policyfile.Point) bool { return math.Abs(margin(p)) < 2*p.StdError }

// margin is how much more return the point could lose.
func margin(p policyfile.Point) float64 {
	return p.Return - p.Unwindowed + allowedLoss*math.Abs(p.Unwindowed)
}

// compare plays a window against the running state, for so many episodes, or for 0
// until the result is settled or the budget is spent.
func compare(ctx context.Context, running *series, window, episodes int) (policyfile.Point, error) {
	file, err := os.Stat(running.Model)
	if err != nil {
		return policyfile.Point{}, err
	}
	stepCost := 1 + float64(file.Size())*float64(window+1)/stepBytes
	windowed := &series{Trial: running.Trial, window: strconv.Itoa(window)}
	n := episodes
	if episodes == 0 {
		n = firstEpisodes
	}
	for ; ; n *= 2 {
		if err := windowed.extend(ctx, n); err != nil {
			return policyfile.Point{}, err
		}
		if err := running.extend(ctx, n); err != nil {
			return policyfile.Point{}, err
		}
		p := newPoint(window, windowed.returns(), running.returns()[:n])
		settled := math.Abs(margin(p)) >= sureStdErrors*p.StdError && (!p.Keeps || n >= keptEpisodes)
		tooDearToDouble := 2*float64(windowed.steps())*stepCost > stepBudget
		if episodes > 0 || settled || tooDearToDouble {
			return p, nil
		}
	}
}

// newPoint compares the returns of the same episodes with a window and without. Its
// standard error is that of their paired differences.
func newPoint(window int, with, without []float64) policyfile.Point {
	n := len(with)
	p := policyfile.Point{
		Window:     window,
		Episodes:   n,
		Return:     stat.Mean(with, nil),
		Unwindowed: stat.Mean(without, nil),
	}
	if n > 1 {
		differences := floats.SubTo(make([]float64, n), with, without)
		p.StdError = stat.StdErr(stat.StdDev(differences, nil), float64(n))
	}
	p.Keeps = margin(p) >= 0
	return p
}
