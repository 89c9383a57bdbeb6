package text

import (
	"fmt"
	"strconv"
	"strings"
)

// EveryElement is the key that stands for each element of a list.
const EveryElement = "*"

// maxKeyDots is the most dots in a key that a path finds. It keeps the cost of a
// long path linear, and is twice what a name such as "robot.arm.left.elbow.angle" has.
const maxKeyDots = 8

// PathStep is a key of an object, which also indexes a list if it is a number.
type PathStep struct {
	Key   string
	Index int // negative if Key is no index
	// Joined is Key with the next step's, with the next two and so on: the keys
	// with dots that the path may mean.
	Joined []string
}

// ParsePath returns the steps of a path into a message, such as "legs.2.knee",
// "legs[2].knee" or "legs.*.knee". "" and "." are the whole message.
func ParsePath(path string) ([]PathStep, error) {
	if path == "" || path == "." {
		return nil, nil
	}
	plain := strings.NewReplacer("[", ".", "]", "").Replace(strings.TrimPrefix(path, "["))
	balanced := strings.Count(path, "[") == strings.Count(path, "]")
	var steps []PathStep
	for key := range strings.SplitSeq(plain, ".") {
		if key == "" || !balanced {
			return nil, fmt.Errorf("%q is no path: write keys and indices with dots between, as in imu.gyro.0", path)
		}
		index, err := strconv.Atoi(key)
		if err != nil {
			index = -1
		}
		steps = append(steps, PathStep{Key: key, Index: index})
	}
	for i := range steps {
		key := steps[i].Key
		for _, next := range steps[i+1 : min(i+1+maxKeyDots, len(steps))] {
			key += "." + next.Key
			steps[i].Joined = append(steps[i].Joined, key)
		}
	}
	return steps, nil
}
