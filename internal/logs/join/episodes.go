package join

import (
	"slices"
	"strconv"
	"time"
)

// maxSeam is how far apart in time two files may be, and still be of one episode.
const maxSeam = int64(time.Second)

// episode is segments of different files that belong together.
type episode struct {
	name  string
	files []int
	runs  []*run
	span
}

// episodes puts the segments together, in the order of the files.
func (s *spool) episodes() (all []*episode) {
	earlier := 0 // the episodes from the files before this one
	for i, seg := range s.segments {
		if i > 0 && seg.file != s.segments[i-1].file {
			earlier = len(all)
		}
		if len(seg.runs) == 0 {
			continue
		}
		own := newEpisode(seg)
		var home *episode
		for k := 0; k < earlier; k++ {
			switch e := all[k]; {
			case !e.meets(own) || e.clashes(own):
			case home == nil:
				home = e
				home.take(own)
			case !home.clashes(e): // the segment spans both
				home.take(e)
				all = slices.Delete(all, k, k+1)
				k--
				earlier--
			}
		}
		if home == nil {
			all = append(all, own)
		}
	}
	return all
}

func newEpisode(seg *segment) *episode {
	e := &episode{name: seg.name, files: []int{seg.file}, runs: seg.runs, span: seg.runs[0].span}
	for _, r := range seg.runs {
		e.widen(r.span)
	}
	return e
}

func (s *span) widen(other span) {
	s.start = min(s.start, other.start)
	s.end = max(s.end, other.end)
}

func (s span) isWithin(margin int64, other span) bool {
	return s.start-margin <= other.end && other.start-margin <= s.end
}

// meets goes by name if both have one, and else by time.
func (e *episode) meets(other *episode) bool {
	if e.name != "" && other.name != "" {
		return e.name == other.name
	}
	return e.isWithin(maxSeam, other.span)
}

// clashes reports whether two cannot be one: a file has set them apart, or a stream has both at one time.
func (e *episode) clashes(other *episode) bool {
	if slices.ContainsFunc(other.files, func(file int) bool { return slices.Contains(e.files, file) }) {
		return true
	}
	for _, a := range e.runs {
		if slices.ContainsFunc(other.runs, func(b *run) bool { return a.stream == b.stream && a.isWithin(0, b.span) }) {
			return true
		}
	}
	return false
}

func (e *episode) take(other *episode) {
	if e.name == "" {
		e.name = other.name
	}
	e.files = append(e.files, other.files...)
	e.runs = slices.Concat(e.runs, other.runs)
	e.widen(other.span)
}

// labels returns the episodes' own numbers if each has another, and else counts them from 0.
func labels(episodes []*episode) (own []int) {
	counted := upTo(len(episodes))
	for _, e := range episodes {
		number, err := strconv.Atoi(e.name)
		if err != nil {
			return counted
		}
		own = append(own, number)
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(own)))
	if len(distinct) < len(own) {
		return counted
	}
	return own
}
