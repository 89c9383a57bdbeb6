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
	// sure standard errors from what is allowed. A window that seems to keep the
	// return also needs keptEpisodes, since it may fail only now and then.
	firstEpisodes = 16
	keptEpisodes  = 128
	sure          = 3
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
	for fails := 0; window != fails+1; {
		next := (fails + window) / 2
		if window == 0 {
			next = min(max(start, 2*fails, 1), running.longest()-1, policyfile.MaxWindow)
		}
		if next <= fails {
			break
		}
		p, err := compare(ctx, running, next, episodes)
		if err != nil {
			return 0, nil, err
		}
		if points = append(points, p); p.Keeps {
			window = next
		} else {
			fails = next
		}
	}
	slices.SortFunc(points, func(a, b policyfile.Point) int { return a.Window - b.Window })
	return window, points, nil
}

// Close reports whether other episodes might well put a point on the other side
// of the allowed loss.
func Close(p policyfile.Point) bool { return math.Abs(margin(p)) < 2*p.StdError }

// margin is how much more return the point could lose.
func margin(p policyfile.Point) float64 {
	return p.Return - p.Unwindowed + allowedLoss*math.Abs(p.Unwindowed)
}

func compare(ctx context.Context, running *series, window, episodes int) (policyfile.Point, error) {
	file, err := os.Stat(running.Model)
	if err != nil {
		return policyfile.Point{}, err
	}
	stepCost := 1 + float64(file.Size())*float64(window+1)/stepBytes
	windowed, n := &series{Trial: running.Trial, window: strconv.Itoa(window)}, episodes
	if episodes == 0 {
		n = firstEpisodes
	}
	for ; ; n *= 2 {
		for _, s := range []*series{windowed, running} {
			if err := s.extend(ctx, n); err != nil {
				return policyfile.Point{}, err
			}
		}
		with, without := windowed.returns(), running.returns()[:n]
		p := policyfile.Point{Window: window, Episodes: n, Return: stat.Mean(with, nil), Unwindowed: stat.Mean(without, nil)}
		if floats.Sub(with, without); n > 1 {
			p.StdError = stat.StdErr(stat.StdDev(with, nil), float64(n))
		}
		p.Keeps = margin(p) >= 0
		settled := math.Abs(margin(p)) >= sure*p.StdError && (!p.Keeps || n >= keptEpisodes)
		if episodes > 0 || settled || 2*float64(windowed.steps())*stepCost > stepBudget {
			return p, nil
		}
	}
}
