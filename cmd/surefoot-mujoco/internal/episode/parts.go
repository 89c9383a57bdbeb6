//go:build mujoco

package episode

import (
	"fmt"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// Each of these has the names that a quantity's parts go by, in the order that they are read.
var (
	xyz          = []string{"x roll", "y pitch", "z yaw"}
	wxyz         = []string{"w qw", "x qx", "y qy", "z qz"}
	commandParts = []string{"forward x vx linear.x lin_vel_x", "left y vy linear.y lin_vel_y", "turn yaw wz angular.z ang_vel_z"}
)

// partsGauge returns a gauge that picks a channel's values from those that read writes.
func partsGauge(c control.Channel, source string, parts []string, read func([]float64)) (gauge, error) {
	places, fits := placesByName(c.ValueNames(), parts)
	for _, name := range []string{c.Name, c.Path, lastKey(c.Path)} {
		if !fits && c.Len() == 1 {
			places, fits = placesByName([]string{name}, parts)
		}
	}
	if !fits {
		places, fits = placesAmong(c, len(parts))
	}
	if !fits {
		return gauge{}, fmt.Errorf("has %d values, but %s gives %d%s", c.Len(), source, len(parts), adviseLabels(parts))
	}
	all := make([]float64, len(parts))
	pick := func(values []float64) {
		read(all)
		for k, place := range places {
			values[k] = all[place]
		}
	}
	return gauge{source: source, read: pick}, nil
}

func placesByName(names, parts []string) (places []int, fits bool) {
	for _, name := range names {
		isNamed := func(part string) bool { return slices.Contains(strings.Fields(part), strings.ToLower(name)) }
		places = append(places, slices.IndexFunc(parts, isNamed))
	}
	return places, len(places) > 0 && !slices.Contains(places, -1)
}

func adviseLabels(parts []string) string {
	if parts[0] == "" {
		return ": pick from them with index"
	}
	var names []string
	for _, part := range parts {
		names = append(names, strings.Fields(part)[0])
	}
	return ": give it labels from " + strings.Join(names, ", ")
}
