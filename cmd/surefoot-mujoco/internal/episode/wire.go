//go:build mujoco

package episode

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/sensors"
	"github.com/surefoot-robotics/surefoot/sim"
)

// wire turns the model's state into each sensor's message: a row of float64, and then any stamp.
type wire struct {
	// cfg is the robot file, with sensors that read those rows.
	cfg     control.Config
	gauges  [][]gauge
	spoiler *sim.Spoiler
	rows    [][]float64 // by sensor
	// measured points into rows at each value that is no setpoint, and readings is room for those.
	measured []*float64
	readings []float64
	// silent has the parts of rows that belong to silent.channels.
	silent [][]float64
}

func newWire(p *plan, r *robot, seed uint64) (w *wire, err error) {
	w = &wire{cfg: p.cfg, gauges: r.gauges}
	w.cfg.Sensors = nil
	w.cfg.Loop.Simulated = false // which would say that messages carry the next tick's time
	var noise []float64
	for i, sensor := range p.cfg.Sensors {
		packed, width := asRow(sensor, r.gauges[i])
		row := make([]float64, width)
		w.cfg.Sensors = append(w.cfg.Sensors, packed)
		w.rows = append(w.rows, row)
		for _, c := range sensor.Channels {
			for k := range c.Len() {
				if !c.Setpoint {
					w.measured = append(w.measured, &row[k])
					noise = append(noise, statedNoise(c, k))
				}
			}
			if slices.Contains(p.Silent.Channels, c.Name) {
				w.silent = append(w.silent, row[:c.Len()])
			}
			row = row[c.Len():]
		}
	}
	w.readings = make([]float64, len(w.measured))
	faults := p.Sensors
	if len(faults.Noise) == 0 {
		faults.Noise = noise
	}
	w.spoiler, err = sim.NewSpoiler(faults, len(w.readings), p.actions, seed)
	if err != nil {
		return nil, fmt.Errorf("--set %w", err)
	}
	return w, nil
}

func statedNoise(c control.Channel, k int) float64 {
	var noise float64
	if len(c.Noise) > 0 {
		noise = c.Noise[k%len(c.Noise)]
	}
	if c.Stuck > 0 {
		return max(noise, 1e-6) // a simulated value can be exactly still, as no live sensor is
	}
	return noise
}

// asRow replaces only what says where in a message a sensor's values are, and in which units.
func asRow(s control.Sensor, gauges []gauge) (packed control.Sensor, width int) {
	s.Channels = slices.Clone(s.Channels)
	for i := range s.Channels {
		c := &s.Channels[i]
		c.Size = c.Len()
		c.Labels = c.ValueNames()
		c.Path = strconv.Itoa(width)
		c.Names, c.NamesPath, c.Index, c.Unpack = nil, "", nil, ""
		c.Scale, c.Offset, c.Wrap = nil, nil, nil
		if !gauges[i].mounted {
			c.Mount = nil
		}
		width += c.Size
	}
	if s.Timestamp.Path != "" {
		s.Timestamp.Path = strconv.Itoa(width)
		s.Timestamp.Unit = "s"
		width++
	}
	s.Encoding = sensors.Encoding{Format: "binary", Layout: []string{"float64*" + strconv.Itoa(width)}}
	return s, width
}

// sense fills the rows. Until the robot is let go, its readings are only noisy.
func (w *wire) sense(now time.Duration, held bool, action []float32) {
	for i, row := range w.rows {
		for _, g := range w.gauges[i] {
			g.read(row[:len(g.factors)])
			for k, factor := range g.factors {
				row[k] *= factor
			}
			row = row[len(g.factors):]
		}
		if len(row) > 0 {
			row[0] = now.Seconds()
		}
	}
	for k, value := range w.measured {
		w.readings[k] = *value
	}
	if held {
		w.spoiler.ReadFirst(w.readings)
	} else {
		w.spoiler.Read(w.readings, action)
	}
	for k, value := range w.measured {
		*value = w.readings[k]
	}
}

// silence takes the silent channels out of the last sense.
func (w *wire) silence() {
	for _, values := range w.silent {
		for k := range values {
			values[k] = math.NaN()
		}
	}
}

// message returns a sensor's, as of the last sense.
func (w *wire) message(sensor int) []byte {
	payload := make([]byte, 0, 8*len(w.rows[sensor]))
	for _, x := range w.rows[sensor] {
		payload = binary.LittleEndian.AppendUint64(payload, math.Float64bits(x))
	}
	return payload
}
