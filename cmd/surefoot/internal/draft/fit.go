package draft

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

var errUnknownSizes = errors.New("more than one of them has an unknown size")

// fitInputs leaves a feed of the right size for each input. If strict, terms that
// contradict the model are an error. Otherwise the input is left as one channel.
func (d *description) fitInputs(strict bool) error {
	inputs := slices.DeleteFunc(slices.Clone(d.inputs), func(in onnx.Port) bool { return in.Name == d.motion.Input })
	var fitted []*feed
	used := 0
	for _, in := range inputs {
		at := slices.IndexFunc(d.feeds, func(f *feed) bool {
			isMain := len(inputs) == 1 || in.Name == "obs"
			return f.input == in.Name || (f.input == "" && isMain)
		})
		if at < 0 {
			fitted = append(fitted, d.feedByName(in))
			continue
		}
		used++
		f := d.feeds[at]
		f.input = in.Name
		err := d.fit(f, policyfile.PortSize(in))
		if err != nil && strict && !errors.Is(err, errUnknownSizes) {
			return fmt.Errorf("the terms of %s do not fit the model's input %q: %w", d.source, in.Name, err)
		}
		if err != nil {
			d.ask("split the input %q into its terms %q: %v.", in.Name, f.names(), err)
			d.motion.File, d.motion.Input = "", ""
			d.feeds = slices.Delete(d.feeds, at, at+1)
			return d.fitInputs(strict)
		}
		fitted = append(fitted, f)
	}
	if strict && used < len(d.feeds) {
		return fmt.Errorf("%s has a group of terms that is for none of the model's inputs %q",
			d.source, policyfile.PortNames(inputs))
	}
	d.feeds = fitted
	return nil
}

// feedByName feeds an input whole, with what its name suggests.
func (d *description) feedByName(in onnx.Port) *feed {
	size := policyfile.PortSize(in)
	name := strings.TrimSuffix(in.Name, ".1") // which PyTorch adds to a name that is taken
	if slices.Contains(policyfile.PortNames(d.inputs), name) {
		name = in.Name
	}
	t := d.newTerm(name, d.driven)
	if t.kind != mask && t.size != size {
		t = term{name: t.name}
	}
	t.size = size
	if d.source != "" {
		d.ask("nothing describes the input %q.", in.Name)
	}
	return &feed{input: in.Name, terms: []term{t}}
}

// fit works out one unknown size, or else a history that nothing states.
func (d *description) fit(f *feed, size int) error {
	var unsized []*term
	total := 0
	for i := range f.terms {
		t := &f.terms[i]
		total += t.size * max(t.history, 1)
		if t.size == 0 {
			unsized = append(unsized, t)
		}
	}
	statesHistory := slices.ContainsFunc(f.terms, func(t term) bool { return t.history > 0 })
	switch {
	case len(unsized) > 1:
		return errUnknownSizes
	case len(unsized) == 1 && size > total && (size-total)%max(unsized[0].history, 1) == 0:
		unsized[0].size = (size - total) / max(unsized[0].history, 1)
	case len(unsized) == 0 && size == total:
	case len(unsized) == 0 && !statesHistory && total > 0 && size%total == 0 && size/total <= maxHistory:
		d.ask("the sizes imply a history of %d; the rest is as Isaac Lab stacks.", size/total)
		for i := range f.terms {
			f.terms[i].history = size / total
		}
	default:
		return fmt.Errorf("they give %d values (%.200s), but it takes %d", total, f.sum(), size)
	}
	for _, t := range f.terms {
		if len(t.scale) > 1 && len(t.scale) != t.size {
			return fmt.Errorf("%q has %d values, but %d scales", t.name, t.size, len(t.scale))
		}
	}
	return nil
}

// sum shows each term's history and size.
func (f *feed) sum() string {
	var summands []string
	for _, t := range f.terms {
		summands = append(summands, strings.TrimPrefix(fmt.Sprintf("%d×%d", max(t.history, 1), t.size), "1×"))
	}
	return strings.Join(summands, " + ")
}

func (f *feed) names() []string {
	var names []string
	for _, t := range f.terms {
		names = append(names, t.name)
	}
	return names
}
