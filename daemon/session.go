package daemon

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// maxPayload is the most that is taken of any message.
const maxPayload = max(sensors.MaxPayload, protocol.MaxOrder)

// linkSettings are all that decides how to connect.
type linkSettings struct {
	robot  string
	access mqtt.Access
	topics map[string]byte // each filter's QoS
	// will is the safe command, or nil to leave none with the broker.
	will *safeCommand
}

func newLinkSettings(cfg Config, safe *savedSafe) linkSettings {
	s := linkSettings{
		robot:  cfg.Name,
		access: mqtt.Access(cfg.MQTT).As(cmp.Or(cfg.MQTT.ClientID, "surefootd-"+cfg.Name)),
		topics: map[string]byte{protocol.ControlTopic(cfg.Name): 1},
	}
	for _, filter := range cfg.InputTopics() {
		s.topics[filter] = 0
	}
	if cfg.Action.Echo != "" {
		s.topics[cfg.Action.Echo] = 0
	}
	if cfg.DDS.Command != "" {
		s.topics[protocol.DriverTopic(cfg.Name)] = 0
	}
	if !cfg.Loop.Simulated { // a simulator counts its commands
		s.will = safe.Command
	}
	return s
}

// session is the connections of one stay on the broker, which end together.
//
// A daemon that is killed or cut off can send nothing, so the broker does it from
// last wills, of which a connection has one. The safe command is main's, so that
// it follows every other command. The offline status needs a second connection.
type session struct {
	main     connection
	presence connection // nil if there is none
	warning  string     // why there is no presence, if one was wanted
}

// dialSession fails only without the main connection. Without the other, the session has a warning.
func dialSession(ctx context.Context, h *host, settings linkSettings, receive func(mqtt.Message)) (*session, error) {
	gone := offlineStatus(settings.robot, "connection lost")
	options := mqtt.Options{
		Access:     settings.access,
		Topics:     settings.topics,
		Receive:    receive,
		MaxPayload: maxPayload,
		Will:       &gone,
	}
	s := &session{}
	var err error
	if settings.will == nil {
		s.main, err = h.dial(ctx, options)
		return s, err
	}
	presenceOptions := mqtt.Options{Access: settings.access.As(settings.access.ClientID + "-status"), Will: &gone}
	options.Will = new(settings.will.message(control.Fault))
	// Presence goes first, so that main remains on a broker that lets a user's newest
	// connection displace the rest.
	presence, presenceErr := h.dial(ctx, presenceOptions)
	s.main, err = h.dial(ctx, options)
	switch {
	case presenceErr == nil && err == nil: // main may have displaced it
		presenceErr = presence.Sync(ctx)
		if presenceErr != nil {
			presence.Abort()
		}
	case presenceErr == nil: // it may have taken the only place that the broker has for us
		presence.Abort()
		presenceErr = err
		time.Sleep(firstPause)
		s.main, err = h.dial(ctx, options)
	case err == nil: // the broker may have come up between the two
		presence, presenceErr = h.dial(ctx, presenceOptions)
	}
	if presenceErr != nil {
		s.warning = fmt.Sprintf("the broker allows no second connection, "+
			"so the status will not turn offline after a kill: %v", presenceErr)
		return s, err
	}
	s.presence = presence
	return s, nil
}

func (s *session) presenceDone() <-chan struct{} {
	if s.presence == nil {
		return nil
	}
	return s.presence.Done()
}

// err returns why either connection ended, or nil.
func (s *session) err() error {
	if s.presence == nil {
		return s.main.Err()
	}
	return cmp.Or(s.main.Err(), s.presence.Err())
}

// end takes connection.Close, or connection.Abort to have the wills published.
func (s *session) end(how func(connection)) {
	how(s.main)
	if s.presence != nil {
		how(s.presence)
	}
}
