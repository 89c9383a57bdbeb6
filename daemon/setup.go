package daemon

import (
	"reflect"
	"slices"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// setup is a robot file and all that is made from it.
type setup struct {
	cfg          Config
	controller   *control.Controller
	models       models
	router       *mqtt.Router // over cfg.InputTopics
	safe         *savedSafe
	linkSettings linkSettings
}

// newSetup is slow, and safe off the loop. policy.model drives until restoreModels.
func newSetup(cfg Config) (setup, error) {
	cfg.Sensors = slices.Clone(cfg.Sensors)
	if err := cfg.inlineMessages(); err != nil { // for a config that came from no file
		return setup{}, cfg.source.Locate(err)
	}
	controller, err := cfg.Controller()
	if err != nil {
		return setup{}, err
	}
	if err := mqtt.Access(cfg.MQTT).Load(); err != nil {
		return setup{}, cfg.source.Locate(config.Under("mqtt", err))
	}
	cfg.actionSize = controller.ActionSize()
	cfg.templateWarnings = cfg.TemplateWarnings(controller)
	command, fixed := controller.SafeCommand()
	safe := newSavedSafe(cfg, command, fixed)
	return setup{
		cfg:          cfg,
		controller:   controller,
		models:       configuredModels(cfg, controller),
		router:       mqtt.NewRouter(cfg.InputTopics()),
		safe:         safe,
		linkSettings: newLinkSettings(cfg, safe),
	}, nil
}

// same reports whether two setups have the same settings and the same models.
func (s setup) same(other setup) bool {
	// Both are copies. Where a setting was written makes no difference.
	s.cfg.source = nil
	other.cfg.source = nil
	return reflect.DeepEqual(s.cfg, other.cfg) && slices.Equal(s.digests(), other.digests())
}

func (s setup) digests() []string {
	var sources []onnx.Source
	for _, m := range []model{s.models.configured, s.models.current, s.models.previous} {
		sources = append(sources, m.pilot.Sources()...)
	}
	var digests []string
	for _, source := range sources {
		digests = append(digests, source.SHA256)
	}
	return digests
}
