//go:build !linux && !darwin

package recording

import (
	"math"
	"os"
)

func freeSpace(string) (int64, error) { return math.MaxInt64, nil }

func tryLock(*os.File) bool { return true }
