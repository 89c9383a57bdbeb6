package draft

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/configs"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// Preset is a robot file without a policy, and what must be known to fit one to it.
// The zero value is a robot of which nothing is known.
type Preset struct {
	// Name is as it was asked for.
	Name, About string
	file        *node
	period      time.Duration

	// joints are in the command's order, or nil if the policy is to name them.
	joints     []string
	low, high  byJoint
	isaacOrder []string
	imuBody    string
	torso      struct {
		body, axes string
		joints     []string
	}
	holosoma struct {
		pose               []float64
		gyroScale, dqScale float64
	}
	standingKp, standingKd []float64
	switchButtons          []*node
	whenNeeded             []*node
}

// PresetNames lists those that are built in.
func PresetNames() []string {
	paths, _ := fs.Glob(configs.Files, "presets/*.yaml") // the pattern is sound
	var names []string
	for _, path := range paths {
		names = append(names, stem(path))
	}
	slices.Sort(names)
	return names
}

// PresetText returns the file of a preset that is built in.
func PresetText(name string) ([]byte, error) {
	if !slices.Contains(PresetNames(), name) {
		return nil, fmt.Errorf("no preset is named %q; %s", name, text.Suggest(name, PresetNames()))
	}
	return configs.Files.ReadFile("presets/" + name + ".yaml")
}

// LoadPreset takes the name of one that is built in, or a file's path.
func LoadPreset(name string) (*Preset, error) {
	doc, err := presetDocument(name)
	if err != nil {
		return nil, err
	}
	p := &Preset{Name: name, file: doc.node}
	p.readFacts(doc, doc.need(doc.node, "preset"))
	doc.need(doc.node, "name")
	doc.need(doc.node, "sensors")
	for _, key := range []string{"policy", "policies"} {
		if doc.get(key) != nil {
			doc.fail(doc.get(key), "has no place in a preset, since init writes it")
		}
	}
	p.period, _ = time.ParseDuration(doc.get("loop", "period").word()) // without one it is zero
	p.standingKp = doc.numbers(doc.get("standing", "kp"))
	p.standingKd = doc.numbers(doc.get("standing", "kd"))
	doc.remove("preset")
	return p, doc.err
}

func presetDocument(name string) (*document, error) {
	data, unknown := PresetText(name)
	if unknown == nil {
		return parseDocument(name, bytes.NewReader(data))
	}
	_, missing := os.Stat(name)
	if missing != nil && !strings.ContainsAny(name, "./") {
		return nil, unknown
	}
	return readDocument(name)
}

func (p *Preset) readFacts(doc *document, facts *node) {
	doc.allow(facts, "about", "joints", "min", "max", "isaac_order", "imu_body", "torso", "holosoma",
		"switch_buttons", "when_needed")
	doc.allow(facts.get("torso"), "body", "joints", "axes")
	doc.allow(facts.get("holosoma"), "pose", "gyro_scale", "dq_scale")
	p.About = facts.get("about").word()
	p.joints = doc.words(facts.get("joints"))
	if repeats(p.joints) {
		doc.fail(facts.get("joints"), "lists a joint twice")
	}
	if facts.get("min") != nil || facts.get("max") != nil {
		p.low = pair(p.joints, doc.spread(facts.get("min"), len(p.joints), -unlimited))
		p.high = pair(p.joints, doc.spread(facts.get("max"), len(p.joints), unlimited))
	}
	p.isaacOrder = doc.pick(facts.get("isaac_order"), p.joints)
	p.imuBody = facts.get("imu_body").word()
	p.torso.body = facts.get("torso", "body").word()
	p.torso.axes = facts.get("torso", "axes").word()
	p.torso.joints = doc.words(facts.get("torso", "joints"))
	if holosoma := facts.get("holosoma"); holosoma != nil {
		p.holosoma.pose = doc.spread(doc.need(holosoma, "pose"), len(p.joints), 0)
		p.holosoma.gyroScale = doc.number(doc.need(holosoma, "gyro_scale"))
		p.holosoma.dqScale = doc.number(doc.need(holosoma, "dq_scale"))
	}
	p.switchButtons = facts.get("switch_buttons").children()
	p.whenNeeded = facts.get("when_needed").children()
}

// checkFits refuses a policy that is for another robot.
func (p *Preset) checkFits(d *description) error {
	if p.file != nil && d.export != nil {
		return fmt.Errorf("it names its own channels and actions, so it does not fit %s: leave out --robot", p.Name)
	}
	if p.joints == nil {
		return nil
	}
	if d.joints == nil && d.actions != len(p.joints) {
		return fmt.Errorf("it gives %d values and names no joints, but %s has %d", d.actions, p.Name, len(p.joints))
	}
	if foreign := without(d.joints, p.joints); len(foreign) > 0 {
		return fmt.Errorf("it is for another robot: %s lacks %d of its joints, such as %.60q", p.Name, len(foreign), foreign[0])
	}
	const slack = 0.05 // radians, for a pose that rests on a stop
	for _, joint := range d.joints {
		x, posed := d.pose[joint]
		if posed && p.low != nil && (x < p.low[joint]-slack || x > p.high[joint]+slack) {
			return fmt.Errorf("it is for another robot: its pose has %s at %g, but on %s that goes from %g to %g",
				joint, x, p.Name, p.low[joint], p.high[joint])
		}
	}
	return nil
}
