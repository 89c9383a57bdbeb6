package train

import (
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/dynamics"
)

// readingBuffer holds each environment's latest steps as its sensors reported them,
// with NaN for a lost reading. Row env×stepsPerEnv + t is an action, and the
// readings that followed it.
type readingBuffer struct {
	stepsPerEnv             int
	readingSize, actionSize int

	filled   []int     // by environment
	readings []float64 // [rows, readingSize]
	actions  []float32 // [rows, actionSize], in physical units
	ended    []bool    // [rows]
}

func newReadingBuffer(envs, stepsPerEnv, readingSize, actionSize int) readingBuffer {
	rows := envs * stepsPerEnv
	return readingBuffer{
		stepsPerEnv: stepsPerEnv,
		readingSize: readingSize,
		actionSize:  actionSize,
		filled:      make([]int, envs),
		readings:    make([]float64, rows*readingSize),
		actions:     make([]float32, rows*actionSize),
		ended:       make([]bool, rows),
	}
}

// add records one step of an environment, unless its rows are full.
func (b *readingBuffer) add(env int, action []float32, readings []float64, ended bool) {
	if b.filled[env] == b.stepsPerEnv {
		return
	}
	row := env*b.stepsPerEnv + b.filled[env]
	copy(b.readings[row*b.readingSize:], readings)
	copy(b.actions[row*b.actionSize:], action)
	b.ended[row] = ended
	b.filled[env]++
}

// full looks at one environment, since they all step together.
func (b *readingBuffer) full() bool { return b.filled[0] == b.stepsPerEnv }

// drain empties a full buffer into a log for each stretch of an episode. The logs
// are valid until the next add.
func (b *readingBuffer) drain() []dynamics.Log {
	var logs []dynamics.Log
	var log dynamics.Log
	for row, ended := range b.ended {
		log.Values = append(log.Values, rowOf(b.readings, row, b.readingSize))
		lastOfEnv := (row+1)%b.stepsPerEnv == 0
		if !ended && !lastOfEnv {
			// A log pairs readings with the action that was taken after them.
			log.Actions = append(log.Actions, rowOf(b.actions, row+1, b.actionSize))
			continue
		}
		log.Actions = append(log.Actions, nil)
		logs = append(logs, log)
		log = dynamics.Log{}
	}
	clear(b.filled)
	return logs
}

func (b *readingBuffer) listState(c *snapshot.Codec) {
	snapshot.Slice(c, b.filled)
	snapshot.Slice(c, b.readings)
	snapshot.Slice(c, b.actions)
	snapshot.Slice(c, b.ended)
}
