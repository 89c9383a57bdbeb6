package recording

import "github.com/surefoot-robotics/surefoot/daemon/control"

// SensorFilters lists each sensor's topic. An mqtt.Router over them matches a
// topic to the indices of its sensors.
func SensorFilters(sensors []control.Sensor) []string {
	var filters []string
	for _, sensor := range sensors {
		filters = append(filters, sensor.Topic)
	}
	return filters
}

// InputFilters lists the topics that a daemon reads and records: each sensor's,
// and then the trigger's if there is one.
func InputFilters(cfg control.Config) []string {
	filters := SensorFilters(cfg.Sensors)
	if cfg.Loop.Trigger != "" {
		filters = append(filters, cfg.Loop.Trigger)
	}
	return filters
}
