// Package dotted parses the paths that point into a message, such as
// "legs.2.knee" or "legs[2].knee".
package dotted

import (
	"fmt"
	"strconv"
	"strings"
)

// Step is a key of an object, which also indexes a list if it is a number.
type Step struct {
	Key   string
	Index int // negative if Key is no index
}

// Parse returns a path's steps. "" and "." are the whole message.
func Parse(path string) ([]Step, error) {
	if path == "" || path == "." {
		return nil, nil
	}
	plain := strings.NewReplacer("[", ".", "]", "").Replace(strings.TrimPrefix(path, "["))
	var steps []Step
	for key := range strings.SplitSeq(plain, ".") {
		if key == "" || strings.Count(path, "[") != strings.Count(path, "]") {
			return nil, fmt.Errorf("%q is no path: write keys and indices with dots between, as in imu.gyro.0", path)
		}
		index, err := strconv.Atoi(key)
		if err != nil {
			index = -1
		}
		steps = append(steps, Step{key, index})
	}
	return steps, nil
}
