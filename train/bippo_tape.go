package train

import (
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/dynamics"
)

// tape holds each environment's latest steps as its sensors reported them, holes
// and all. Row env×periods + t is an action, and the readings that followed it.
type tape struct {
	periods, size, width int
	filled               []int // by environment
	readings             []float64
	actions              []float32
	ended                []bool
}

func newTape(envs, periods, size, width int) tape {
	rows := envs * periods
	return tape{periods, size, width, make([]int, envs), make([]float64, rows*size), make([]float32, rows*width), make([]bool, rows)}
}

func (t *tape) record(env int, action []float32, readings []float64, ended bool) {
	if t.filled[env] == t.periods {
		return
	}
	row := env*t.periods + t.filled[env]
	copy(t.readings[row*t.size:], readings)
	copy(t.actions[row*t.width:], action)
	t.ended[row] = ended
	t.filled[env]++
}

func (t *tape) full() bool { return t.filled[0] == t.periods }

// take empties a full tape into a log for each stretch of an episode. The logs
// last until the next record.
func (t *tape) take() (logs []dynamics.Log) {
	var log dynamics.Log
	for row, ended := range t.ended {
		log.Values = append(log.Values, t.readings[row*t.size:][:t.size])
		if ended || (row+1)%t.periods == 0 {
			log.Actions = append(log.Actions, nil)
			logs, log = append(logs, log), dynamics.Log{}
		} else {
			log.Actions = append(log.Actions, t.actions[(row+1)*t.width:][:t.width])
		}
	}
	clear(t.filled)
	return logs
}

func (t *tape) list(c *snapshot.Codec) {
	snapshot.Slice(c, t.filled)
	snapshot.Slice(c, t.readings)
	snapshot.Slice(c, t.actions)
	snapshot.Slice(c, t.ended)
}
