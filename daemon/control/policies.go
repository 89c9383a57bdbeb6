package control

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/policy"
)

// defaultName is that of Config.Policy, unless it has one.
const defaultName = "main"

// The places that a motion can lead to, beside a policy's index.
const (
	staysOnLastFrame = -1
	goesToStanding   = -2
)

// allPolicies lists Policy and then Policies. A policy's index is its place here.
func (c Config) allPolicies() []policy.Config {
	all := []policy.Config{c.Policy}
	all[0].Name = cmp.Or(c.Policy.Name, defaultName)
	for _, named := range c.Policies {
		all = append(all, named.Config)
	}
	return all
}

func policyKey(index int) string {
	if index == 0 {
		return "policy"
	}
	return config.Item("policies", index-1)
}

func (c Config) findPolicy(name string) (index int, err error) {
	var names []string
	for _, p := range c.allPolicies() {
		names = append(names, p.Name)
	}
	index = slices.Index(names, name)
	if index < 0 {
		return 0, fmt.Errorf("no policy is named %.40q; %s", name, text.Suggest(name, names))
	}
	return index, nil
}

// policyRole is what the controller knows of a policy, whichever model it has.
type policyRole struct {
	name string
	// next is where its motion leads.
	next int
	// The reasons are written ahead, since a tick may not allocate.
	switched, ended string
}

func newRoles(cfg Config) ([]policyRole, error) {
	var roles []policyRole
	for i, p := range cfg.allPolicies() {
		first, _ := cfg.findPolicy(p.Name)
		switch {
		case p.Name == "":
			return nil, config.Errorf(policyKey(i)+".name", "is required")
		case p.Name == string(Standing) || first != i:
			return nil, config.Errorf(policyKey(i)+".name", "%q is taken: choose another", p.Name)
		}
		next, err := cfg.afterMotion(p.Motion.Then)
		if err != nil {
			return nil, config.Under(policyKey(i)+".motion.then", err)
		}
		roles = append(roles, policyRole{
			name:     p.Name,
			next:     next,
			switched: fmt.Sprintf("switched to %s by order", p.Name),
			ended:    fmt.Sprintf("the motion of %s has ended", p.Name),
		})
	}
	return roles, nil
}

func (c Config) afterMotion(then string) (next int, err error) {
	switch {
	case then == "":
		return staysOnLastFrame, nil
	case then != string(Standing):
		return c.findPolicy(then)
	case !c.stands():
		return 0, errNoStandingPose
	}
	return goesToStanding, nil
}

// openOthers opens Config.Policies.
func (c *Controller) openOthers() error {
	for i, named := range c.cfg.Policies {
		key := policyKey(i + 1)
		other, err := c.openOther(named)
		if mistake, ok := errors.AsType[*config.Error](err); ok {
			// The keys are given as if this were the robot file's one policy.
			within := strings.TrimPrefix("."+mistake.Key, ".policy")
			if mistake.Key == "loop.period" {
				return config.Errorf(key+".model", "loop.period %w", mistake.Err)
			}
			return config.Under(key+within, mistake.Err)
		}
		if err != nil {
			return config.Under(key, err)
		}
		c.others = append(c.others, other)
	}
	return nil
}

func (c *Controller) openOther(named NamedPolicy) (*actor, error) {
	shaping := named.Action
	joints := c.cfg.Action.Joints()
	if len(shaping.Names) > 0 && len(shaping.Order) == 0 && len(shaping.Index) == 0 {
		shaping.Order = joints
	}
	own := shaping.Joints()
	if len(own) > 0 && len(joints) > 0 && !slices.Equal(own, joints) {
		return nil, config.Errorf("action.order", "differs from the robot's order of joints: leave it out")
	}
	p, err := policy.Open(named.Config, shaping, c.layout.robot)
	if err != nil {
		return nil, err
	}
	other := newActor(c.cfg, p)
	if _, hasFear := p.Fear(); hasFear {
		if err := other.limitFear(c.cfg.Safety); err != nil {
			return nil, fmt.Errorf("safety.max_fear %w", err)
		}
	}
	ownBelief := p.BeliefModel() != nil || (p.Belief() != "" && p.Belief() != c.pilot.beliefName)
	if ownBelief && c.cfg.Belief.Model == "" {
		return nil, errors.New("was trained behind a belief of its own, but all policies share one: set belief.model")
	}
	return &other, c.checkFits(&other)
}

// checkFits refuses a policy whose commands the robot's driver could not take for the first one's.
func (c *Controller) checkFits(a *actor) error {
	if n := len(a.policy.Neutral()); n != len(c.output.buffer) {
		return fmt.Errorf("it commands %d values, but the robot takes %d", n, len(c.output.buffer))
	}
	if hasGains := a.gains().kp != nil; hasGains != c.output.hasGains() {
		return config.Errorf("action.kp", "every policy must have gains, or none")
	}
	return nil
}

// actorAt returns the policy with this index.
func (c *Controller) actorAt(index int) *actor {
	if index == 0 {
		return &c.pilot.actor
	}
	return c.others[index-1]
}

func (c *Controller) drivingActor() *actor { return c.actorAt(c.current) }

// Driving names the policy that drives, or that arming would start.
func (c *Controller) Driving() string {
	if c.supervisor.state != Active {
		return c.roles[0].name
	}
	return c.roles[c.current].name
}

// MotionDuration returns how long a policy's motion plays, if it has one.
func (c *Controller) MotionDuration(name string) (duration time.Duration, ok bool) {
	index, err := c.cfg.findPolicy(name)
	if err != nil {
		return 0, false
	}
	return c.actorAt(index).policy.MotionDuration()
}

// SwitchTo hands an active robot to the policy of that name, with its memory cleared,
// or says why not. The commands and the gains pass to the new policy's over action.ramp.
func (c *Controller) SwitchTo(name string) error {
	index := slices.IndexFunc(c.roles, func(r policyRole) bool { return r.name == name })
	if index < 0 {
		_, err := c.cfg.findPolicy(name)
		return err
	}
	if c.supervisor.state != Active {
		return fmt.Errorf("cannot switch in state %s: arm the robot first", c.supervisor.state)
	}
	if index != c.current { // an order that comes twice must not restart a motion
		c.switchTo(index, c.roles[index].switched)
	}
	return nil
}

func (c *Controller) switchTo(index int, reason string) {
	c.supervisor.handle(Switch, reason)
	c.current = index
	if index == 0 && c.shadow.pilot != nil {
		c.shadow.pilot.policy.Reset()
	}
	c.handOver()
}

// handOver starts the policy that is now to drive, from where the last command left off.
func (c *Controller) handOver() {
	p := c.drivingActor().policy
	p.Reset()
	p.StartFrom(c.output.buffer)
	c.output.handOver()
}

// followMotion passes the robot on if the driving policy's motion has ended.
func (c *Controller) followMotion() {
	role := &c.roles[c.current]
	if c.supervisor.state != Active || c.starting || role.next == staysOnLastFrame {
		return
	}
	if !c.drivingActor().policy.MotionEnded() {
		return
	}
	if role.next == goesToStanding {
		c.stand(0, role.ended)
	} else {
		c.switchTo(role.next, role.ended)
	}
}
