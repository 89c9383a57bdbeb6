package sensors

import "fmt"

// tree reads a format that has keys and lists.
type tree struct {
	parse    func(*document, []byte) error
	document document
	pickers  []picker
}

func newTree(parse func(*document, []byte) error, fields []Field) (*tree, error) {
	t := &tree{parse: parse}
	for i, f := range fields {
		p, err := newPicker(f)
		if err != nil {
			return nil, f.blame(i, err)
		}
		t.pickers = append(t.pickers, p)
	}
	return t, nil
}

func (t *tree) read(payload []byte, dst []float64) error {
	t.document.reset()
	if err := t.parse(&t.document, payload); err != nil {
		return err
	}
	for i := range t.pickers {
		p := &t.pickers[i]
		if err := p.pick(&t.document, dst[:p.size]); err != nil {
			return fmt.Errorf("%s: %w", p.label, err)
		}
		dst = dst[p.size:]
	}
	return nil
}
