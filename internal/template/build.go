package template

import (
	"errors"
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// maxSteps is the most keys and indices in a path.
const maxSteps = 32

// builder lays out a template's message.
type builder struct {
	*Template
	robot  Robot
	root   place
	filled map[*rosmsg.Value]bool
}

// New checks a config against the robot, and locates each mistake at its key.
func New(c Config, robot Robot) (*Template, error) {
	message, err := c.messageType()
	if err != nil {
		return nil, err
	}
	if robot.Size < 1 || robot.Size > rosmsg.MaxLength {
		return nil, fmt.Errorf("cannot hold an action of %d values", robot.Size)
	}
	t := &Template{size: robot.Size, isCDR: c.Format == "cdr", typ: message, message: &rosmsg.Value{}}
	b := builder{Template: t, robot: robot, filled: map[*rosmsg.Value]bool{}}
	if message != nil {
		b.root.field = new(message.Root())
		t.message = b.root.field.New()
	}
	b.root.value = t.message
	for i, f := range c.Fields {
		if err := b.add(f); err != nil {
			return nil, config.Under(config.Item("fields", i), err)
		}
	}
	if !c.Takes("action") {
		return nil, config.Errorf("fields", "needs one with from: action")
	}
	if joint := t.stiffWithoutAction(); joint >= 0 {
		return nil, config.Errorf("fields", "sends the kp of value %d but not its action, which would pull it to zero", joint)
	}
	fillGaps(t.message)
	t.releases = message == nil || t.hasKpForEachAction()
	return t, nil
}

func (b *builder) add(f Field) error {
	s, err := newSource(f, b.robot)
	if err != nil {
		return err
	}
	path, err := text.ParsePath(f.Path)
	if err != nil {
		return config.Under("path", err)
	}
	if len(path) > maxSteps {
		return config.Errorf("path", "nests deeper than the limit of %d", maxSteps)
	}
	if s.isOneConstant() && slices.ContainsFunc(path, isStar) {
		s.places = slices.Repeat(s.places, b.size)
	}
	places, list, err := b.root.places(path, s)
	if err != nil {
		return config.Under("path", err)
	}
	for k, p := range places {
		if err := b.claim(p.value); err != nil {
			return config.Under("path", err)
		}
		b.bind(p.value, s, k)
	}
	if list != nil && b.typ != nil {
		b.dropDefaults(list, len(places))
	}
	if list != nil && s.origin == fromAction {
		b.actionLists = append(b.actionLists, actionList{list, len(places)})
	}
	if f.Echo != "" && !slices.Contains(b.echoes, f.Echo) {
		b.echoes = append(b.echoes, f.Echo)
	}
	if f.Checksum != "" {
		b.checksum, err = newChecksum(f.Checksum, b.Template, places[0].value)
	}
	return config.Under("checksum", err)
}

// claim refuses a value that has a source already.
func (b *builder) claim(v *rosmsg.Value) error {
	for _, part := range append([]*rosmsg.Value{v}, v.Items...) {
		if b.filled[part] {
			return errors.New("is filled by an earlier field too")
		}
		b.filled[part] = true
	}
	return nil
}

// dropDefaults cuts a sequence to its source's length, but keeps what other fields have filled.
func (b *builder) dropDefaults(list *rosmsg.Value, length int) {
	for list.Kind == rosmsg.Sequence && len(list.Items) > length && !b.filled[list.Items[len(list.Items)-1]] {
		list.Items = list.Items[:len(list.Items)-1]
	}
}

// bind writes the kth value of a constant source, or has Append write it.
func (b *builder) bind(v *rosmsg.Value, s source, k int) {
	at := s.places[k]
	switch s.origin {
	case fromValue:
		v.Bits = v.Kind.Bits(s.numbers[at])
	case fromText, fromNames:
		v.Text = s.texts[at]
	case fromEcho:
		b.slots = append(b.slots, slot{value: v, origin: s.origin, at: at, standIn: s.numbers[k]})
	default:
		b.slots = append(b.slots, slot{value: v, origin: s.origin, at: at})
	}
}

func (t *Template) hasKpForEachAction() bool {
	hasKp := make([]bool, t.size)
	for _, s := range t.slots {
		if s.origin == fromKp {
			hasKp[s.at] = true
		}
	}
	return !slices.ContainsFunc(t.slots, func(s slot) bool { return s.origin == fromAction && !hasKp[s.at] })
}

// stiffWithoutAction returns a joint whose kp is sent without its action, or -1.
func (t *Template) stiffWithoutAction() int {
	hasAction := make([]bool, t.size)
	for _, s := range t.slots {
		if s.origin == fromAction {
			hasAction[s.at] = true
		}
	}
	for _, s := range t.slots {
		if s.origin == fromKp && !hasAction[s.at] {
			return s.at
		}
	}
	return -1
}
