package dynamics

import (
	"math"
	"math/rand/v2"
	"slices"
)

// The logs, end to end, are cut into blocks, and every heldEvery-th is held out.
// Rows near in time are alike, so holding out single rows would flatter a model.
const (
	blocks      = 10
	heldEvery   = 5
	warmRows    = 300  // filtered before a held-out stretch, and not scored
	maxHeldRows = 5000 // scored in one block
)

// pieceRows is the length of the pieces that subsample keeps or drops whole.
const pieceRows = 500

// heldOutLog is a held-out stretch, after some rows that only warm the filter up.
type heldOutLog struct {
	Log
	firstScored int
}

func (l Log) slice(from, to int) Log { return Log{l.Values[from:to], l.Actions[from:to]} }

// split divides the logs into stretches to train on and stretches to score on.
func (d *dataset) split() (training []Log, heldOut []heldOutLog) {
	blockRows := (d.rows + blocks - 1) / blocks
	offset := 0 // the rows of the logs before this one
	for _, log := range d.logs {
		trainFrom := 0
		// Rows from to to are the part of this log that lies in one block.
		for from := 0; from < len(log.Values); {
			block := (offset + from) / blockRows
			blockStart := block*blockRows - offset
			to := min(len(log.Values), blockStart+blockRows)
			if block%heldEvery == heldEvery-1 {
				training = append(training, log.slice(trainFrom, from))
				trainFrom = to
				warmFrom := max(0, from-warmRows)
				scoreTo := min(to, blockStart+maxHeldRows)
				if scoreTo > from {
					heldOut = append(heldOut, heldOutLog{log.slice(warmFrom, scoreTo), from - warmFrom})
				}
			}
			from = to
		}
		training = append(training, log.slice(trainFrom, len(log.Values)))
		offset += len(log.Values)
	}
	return training, heldOut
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
				if math.IsNaN(before) {
					continue
				}
				draw := rng.Float64()
				if draw < share {
					values[t][i] = math.NaN()
				}
			}
		}
		holed = append(holed, Log{values, log.Actions})
	}
	return holed
}

// subsample returns evenly spread pieces of the logs, with about maxRows rows in all.
func subsample(logs []Log, maxRows int) (pieces []Log) {
	share := float64(maxRows) / float64(countRows(logs))
	if share >= 1 {
		return logs
	}
	owed := 0.0 // the rows by which pieces falls short of its share so far
	for _, log := range logs {
		for from := 0; from < len(log.Values); from += pieceRows {
			piece := log.slice(from, min(from+pieceRows, len(log.Values)))
			rows := float64(len(piece.Values))
			owed += share * rows
			if owed > 0 {
				pieces = append(pieces, piece)
				owed -= rows
			}
		}
	}
	return pieces
}
