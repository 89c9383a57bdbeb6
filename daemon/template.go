package daemon

import (
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/template"
)

type (
	// Template describes the robot's own command.
	Template = template.Config
	// TemplateField fills one path of it.
	TemplateField = template.Field
)

// templateFormat is the action.format with which the daemon itself publishes the template's message.
const templateFormat = "template"

// NewTemplate returns what writes the robot's own command for an action of this
// size, or nil if the file has no template. Its state is laid out as Labels.
func (c Config) NewTemplate(size int) (*template.Template, error) {
	if !c.Template.IsSet() {
		return nil, nil
	}
	t, err := template.New(c.Template, c.templateRobot(size))
	if err != nil {
		return nil, c.source.Locate(config.Under("template", err))
	}
	hasNoAction := c.Action.Safe.Mode == "release" || c.Action.Safe.Mode == "damp"
	if c.DDS.Command != "" && hasNoAction && !t.Releases() {
		const problem = "is %s, which a template without kp cannot send, so the driver could never stop the robot: " +
			"give values, or hold"
		return nil, c.source.Locate(config.Errorf("action.safe", problem, c.Action.Safe.Mode))
	}
	return t, nil
}

func (c Config) templateRobot(size int) template.Robot {
	robot := template.Robot{Size: size, Joints: c.Action.Joints()}
	for _, channel := range c.Robot().Channels {
		robot.Channels = append(robot.Channels, template.Channel{Name: channel.Name, Size: channel.Size})
	}
	return robot
}

// inlineMessages reads each folder of .msg files into the config. A reload then
// notices a change in them, and nothing that outlives the run needs the folder.
func (c *Config) inlineMessages() (err error) {
	for i := range c.Sensors {
		c.Sensors[i].Encoding, err = c.Sensors[i].Inline()
		if err != nil {
			return config.Under(config.Item("sensors", i), err)
		}
	}
	c.Template, err = c.Template.Inline()
	return config.Under("template", err)
}

// TemplateWarnings tells what the template cannot carry of the commands of this config's controller.
func (c Config) TemplateWarnings(controller *control.Controller) []string {
	t, _ := c.NewTemplate(controller.ActionSize()) // Controller has reported any mistake
	if t == nil {
		return nil
	}
	var warnings []string
	warnIf := func(applies bool, warning string) {
		if applies {
			warnings = append(warnings, "template: "+warning)
		}
	}
	for _, gain := range []string{"kp", "kd"} {
		warnIf(controller.HasGains() && !c.Template.Takes(gain),
			"no field is from "+gain+", so the robot does not get the policy's")
		warnIf(!controller.HasGains() && c.Template.Takes(gain),
			"a field is from "+gain+", but action has no gains, so it is zero while the robot is driven")
	}
	safe, fixed := controller.SafeCommand()
	silent := safe.Action == nil && !t.Releases()
	warnIf(silent && fixed, "nothing is sent on release, since without kp the message cannot say that there "+
		"is no action; the robot must stop by itself when commands cease, or else give action.safe values")
	_, sendable := t.Append(nil, newProtocolCommand(safe), nil)
	warnIf(c.Action.Format == templateFormat && fixed && !silent && !sendable,
		"an echo has no reading in a last will or for --safe, so neither is sent; give it a value to stand in")
	return warnings
}
