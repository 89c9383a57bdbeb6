package dynamics

import (
	"math"
	"math/rand/v2"
	"slices"
)

// The logs, end to end, are cut into blocks, and every heldEvery-th is held out.
// Rows near in time are alike, so holding out single rows would flatter a model.
const (
	blocks, heldEvery = 10, 5
	warmRows          = 300  // filtered before a held-out stretch, and not scored
	mostHeldRows      = 5000 // scored in one block
	pieceRows         = 500
)

// trial is a held-out stretch, which begins at row from.
type trial struct {
	Log
	from int
}

func (l Log) slice(from, to int) Log { return Log{l.Values[from:to], l.Actions[from:to]} }

func (d *dataset) split() (training []Log, trials []trial) {
	size, before := (d.rows+blocks-1)/blocks, 0
	for _, log := range d.logs {
		start := 0
		for from := 0; from < len(log.Values); {
			block := (before + from) / size
			to := min(len(log.Values), (block+1)*size-before)
			if block%heldEvery == heldEvery-1 {
				training, start = append(training, log.slice(start, from)), to
				if warm, end := max(0, from-warmRows), min(to, block*size+mostHeldRows-before); end > from {
					trials = append(trials, trial{log.slice(warm, end), from - warm})
				}
			}
			from = to
		}
		training, before = append(training, log.slice(start, len(log.Values))), before+len(log.Values)
	}
	return training, trials
}

func countRows(logs []Log) (rows int) {
	for _, log := range logs {
		rows += len(log.Values)
	}
	return rows
}

// hide returns logs without a share of their readings. A value that is seldom read
// loses fewer, since its gaps are long already.
func hide(logs []Log, share float64, rng *rand.Rand) (holed []Log) {
	for _, log := range logs {
		values := slices.Clone(log.Values)
		for t := 1; t < len(values); t++ {
			values[t] = slices.Clone(values[t])
			for i, before := range log.Values[t-1] {
				if !math.IsNaN(before) && rng.Float64() < share {
					values[t][i] = math.NaN()
				}
			}
		}
		holed = append(holed, Log{values, log.Actions})
	}
	return holed
}

// thin returns evenly spread pieces of the logs, with about most rows in all.
func thin(logs []Log, most int) (pieces []Log) {
	share, owed := float64(most)/float64(countRows(logs)), 0.0
	if share >= 1 {
		return logs
	}
	for _, log := range logs {
		for from := 0; from < len(log.Values); from += pieceRows {
			piece := log.slice(from, min(from+pieceRows, len(log.Values)))
			if owed += share * float64(len(piece.Values)); owed > 0 {
				pieces, owed = append(pieces, piece), owed-float64(len(piece.Values))
			}
		}
	}
	return pieces
}
