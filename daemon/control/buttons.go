package control

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// maxButtons is the most in one channel: the whole numbers that a float64 holds have 53 bits.
const maxButtons = 53

// buttonOps are the orders that buttons can give. Unlatch is not among them, so
// that a remote control cannot undo a stop that someone gave elsewhere.
var buttonOps = []string{string(Stand), string(Arm), string(Switch), string(Disarm), string(Estop), string(Reset)}

var errDoubtedPress = errors.New("it came after a silence, too late or in a bad message: press again")

// Press is a chord of buttons that went down, and what came of it.
type Press struct {
	Buttons string
	// Refusal is why an order of it was not carried out, or nil.
	Refusal error
}

// remote is a channel of buttons.
type remote struct {
	index, size int // among the sensor's values
	inBits      bool
	chords      []chord
	// decoder reads this channel alone, from a message whose other channels are bad.
	decoder *sensors.Decoder
	remoteState
}

type remoteState struct {
	down  uint64        // a bit for each button
	heard time.Duration // when that was last known
}

// chord is a ButtonOrder.
type chord struct {
	mask    uint64
	name    string
	ops     []Op
	policy  string
	halts   bool
	pressed bool   // by the last message
	doubted bool   // that press may be an old one
	held    string // written ahead, since a tick may not allocate
}

func newRemote(c Channel, index int) (remote, error) {
	r := remote{index: index, size: c.Len(), inBits: len(c.Bits) > 0, remoteState: remoteState{heard: never}}
	names, count := c.ValueNames(), c.Len()
	if r.inBits {
		names, count = c.Bits, len(c.Bits)
	}
	switch {
	case len(c.Orders) == 0:
		return r, config.Errorf("orders", "is required with bits")
	case !c.Setpoint:
		return r, config.Errorf("setpoint", "must be true for a channel of buttons")
	case r.inBits && r.size != 1:
		return r, config.Errorf("bits", "needs a channel of one whole number, but this has %d values", r.size)
	case count > maxButtons:
		return r, config.Errorf("orders", "takes at most %d buttons: pick those that matter with index", maxButtons)
	}
	for i, order := range c.Orders {
		chord, err := newChord(order, names, count)
		if err != nil {
			return r, config.Under(config.Item("orders", i), err)
		}
		r.chords = append(r.chords, chord)
	}
	return r, nil
}

func newChord(order ButtonOrder, names []string, count int) (chord, error) {
	c := chord{name: strings.Join(order.Press, " + "), policy: order.Policy}
	c.held = fmt.Sprintf("%s is held down, which stops the robot", c.name)
	for _, button := range order.Press {
		number, err := findButton(button, names, count)
		if err != nil {
			return c, config.Under("press", err)
		}
		c.mask |= 1 << number
	}
	for _, op := range order.Order {
		if !slices.Contains(buttonOps, op) {
			return c, config.Errorf("order", "a button cannot give %q; %s", op, text.Suggest(op, buttonOps))
		}
		c.ops = append(c.ops, Op(op))
	}
	c.halts = slices.Contains(c.ops, Disarm) || slices.Contains(c.ops, Estop)
	switch {
	case c.mask == 0:
		return c, config.Errorf("press", "needs at least one button")
	case len(c.ops) == 0 || (c.halts && len(c.ops) > 1):
		return c, config.Errorf("order", "must be disarm or estop alone, or a list of other orders")
	case slices.Contains(c.ops, Switch) != (c.policy != ""):
		return c, config.Errorf("policy", "and the order switch go together")
	}
	return c, nil
}

func findButton(button string, names []string, count int) (int, error) {
	if number := slices.Index(names, button); number >= 0 {
		return number, nil
	}
	number, err := strconv.Atoi(button)
	if err != nil || number < 0 || number >= count {
		return 0, fmt.Errorf("%q is not a number from 0 to %d, or a button's name; %s",
			button, count-1, text.Suggest(button, names))
	}
	return number, nil
}

// see takes the channel's values, and marks the chords that it presses. Doubt
// resolves towards stopping: buttons that are found down, at first or after a
// silence, or in a message that is not sound, may stop the robot but do nothing else.
func (r *remote) see(now, timeout time.Duration, values []float64, sound bool) {
	down, told := r.read(values)
	if !told {
		return
	}
	before := r.down
	known := now-r.heard <= timeout
	r.remoteState = remoteState{down: down, heard: now}
	for i := range r.chords {
		c := &r.chords[i]
		c.pressed = c.isDown(down) && (!known || !c.isDown(before))
		if !c.halts {
			c.pressed = c.pressed && !r.isPartOfLarger(c)
			c.doubted = !known || !sound
		}
	}
}

// seeButtons takes a message's values.
func (s *sensor) seeButtons(now time.Duration, values []float64, sound bool) {
	for i := range s.remotes {
		r := &s.remotes[i]
		r.see(now, s.timeout, values[r.index:r.index+r.size], sound)
	}
}

// salvageButtons looks for a stop in a message that could not be decoded whole.
func (s *sensor) salvageButtons(now time.Duration, payload []byte) {
	for i := range s.remotes {
		r := &s.remotes[i]
		if r.decoder == nil {
			continue
		}
		if values, err := r.decoder.Decode(payload); err == nil {
			r.see(now, s.timeout, values, false)
		}
	}
}

// read returns the buttons that are down. One that a message lacks stays as it was.
func (r *remote) read(values []float64) (down uint64, told bool) {
	if r.inBits {
		x := values[0]
		isWhole := x == math.Trunc(x) && math.Abs(x) < 1<<maxButtons
		return uint64(int64(x)), isWhole
	}
	down = r.down
	for k, x := range values {
		if math.IsNaN(x) {
			continue
		}
		told = true
		down &^= 1 << k
		if x != 0 {
			down |= 1 << k
		}
	}
	return down, told
}

func (c *chord) isDown(buttons uint64) bool { return buttons&c.mask == c.mask }

// isPartOfLarger reports whether a chord with more buttons is down, and is what was meant.
func (r *remote) isPartOfLarger(c *chord) bool {
	for i := range r.chords {
		other := &r.chords[i]
		if other.mask != c.mask && c.isDown(other.mask) && other.isDown(r.down) {
			return true
		}
	}
	return false
}

// stopHeld names a chord that is down and stops the robot, or returns "".
func (in *inbox) stopHeld(now time.Duration) string {
	for _, s := range in.sensors {
		for i := range s.remotes {
			r := &s.remotes[i]
			for k := range r.chords {
				c := &r.chords[k]
				if c.halts && c.isDown(r.down) && now-r.heard <= s.timeout {
					return c.held
				}
			}
		}
	}
	return ""
}

// obeyButtons carries out the orders of the chords that a sensor's last message pressed.
// Their order does not matter to a stop, since nothing starts while one is held.
func (c *Controller) obeyButtons(now time.Duration, s *sensor) {
	c.presses = c.presses[:0]
	for i := range s.remotes {
		for k := range s.remotes[i].chords {
			chord := &s.remotes[i].chords[k]
			if chord.pressed {
				chord.pressed = false
				refusal := c.obeyChord(now, chord)
				c.presses = append(c.presses, Press{Buttons: chord.name, Refusal: refusal})
			}
		}
	}
}

// obeyChord passes over the ops that are not for the present state, unless none is.
func (c *Controller) obeyChord(now time.Duration, chord *chord) error {
	if chord.doubted {
		return errDoubtedPress
	}
	tried := false
	for _, op := range chord.ops {
		if !c.supervisor.allows(op) {
			continue
		}
		tried = true
		var err error
		if op == Switch {
			err = c.SwitchTo(chord.policy)
		} else {
			err = c.Order(now, op)
		}
		if err != nil {
			return err
		}
	}
	if !tried {
		return c.supervisor.permit(chord.ops[0])
	}
	return nil
}

// Presses returns those of the last Receive, whose orders it has carried out already.
// The slice is reused.
func (c *Controller) Presses() []Press { return c.presses }

// checkButtons refuses an order that could never be carried out.
func (c *Controller) checkButtons() error {
	for _, channel := range c.layout.channels {
		for i, order := range channel.Orders {
			key := config.Item(channel.key+".orders", i)
			if slices.Contains(order.Order, string(Stand)) && !c.cfg.stands() {
				return config.Under(key+".order", errNoStandingPose)
			}
			if order.Policy == "" {
				continue
			}
			if _, err := c.cfg.findPolicy(order.Policy); err != nil {
				return config.Under(key+".policy", err)
			}
		}
	}
	return nil
}
