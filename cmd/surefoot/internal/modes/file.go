package modes

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
	"github.com/surefoot-robotics/surefoot/internal/output"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

const (
	modesFormat, groupsFormat = "surefoot-modes", "surefoot-groups"
	// version is the newest of each that this build reads, and the one it writes.
	version = 1

	maxFileMiB = 4
)

// Fitted is the modes of a log, and their file.
type Fitted struct {
	Format  string  `json:"format"`
	Version int     `json:"version"`
	Columns Columns `json:"columns"`
	Vocabulary
	Steps int `json:"steps"`
	// Disagreement is the greatest L1 distance among the fits to the log and to its halves.
	Disagreement float64      `json:"disagreement"`
	Model        *pomdp.Model `json:"model"`
}

// Write stores a Fitted or a Grouped.
func Write(path string, result any) error {
	data, err := json.MarshalIndent(result, "", "  ")
	if err != nil {
		return err
	}
	return output.WriteFile(path, append(data, '\n'))
}

// Read returns the Fitted in a file.
func Read(path string) (*Fitted, error) {
	data, err := text.ReadFile(path, maxFileMiB)
	if err != nil {
		return nil, err
	}
	f, err := decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return f, nil
}

func decode(data []byte) (*Fitted, error) {
	f := &Fitted{}
	err := json.Unmarshal(data, f)
	switch {
	case f.Format == modesFormat && f.Version > version:
		return nil, fmt.Errorf("has format version %d, but this build reads up to %d: upgrade Surefoot", f.Version, version)
	case err != nil:
		return nil, fmt.Errorf("is damaged, or is no file from surefoot modes fit: %w", err)
	case f.Format != modesFormat || f.Version < 1:
		return nil, errors.New("is no file from surefoot modes fit")
	}
	if err := f.check(); err != nil {
		return nil, fmt.Errorf("is damaged: %w", err)
	}
	return f, nil
}

func (f *Fitted) check() error {
	size, m := f.size(), f.Model
	isWrongWorth := func(worths []float64) bool {
		return len(worths) != size.Rewards || floats.Norm(worths, math.Inf(1)) > math.MaxFloat32
	}
	switch {
	case m == nil || len(f.Columns.Reading) == 0 || min(size.Readings, size.Actions, size.Rewards) == 0:
		return errors.New("it lacks its model, its columns or its words")
	case len(m.Share) > MaxModes || size.Actions > maxActions:
		return errors.New("it has too many modes or actions")
	case !slices.IsSorted(f.Readings) || !slices.IsSorted(f.Actions) || !slices.IsSorted(f.Cuts),
		len(f.Cuts) == 0 && !slices.IsSorted(f.Rewards):
		return errors.New("its words are out of order")
	case len(f.Cuts) > 0 && len(f.Cuts) != size.Rewards-1,
		len(f.Worth) > 0 && len(f.Worth) != size.Actions, slices.ContainsFunc(f.Worth, isWrongWorth):
		return errors.New("its cuts or its worths do not fit its rewards")
	}
	modes := len(m.Share)
	ok := areChances([][]float64{m.Share, m.Start}, 2, modes) && areChances(m.Reading, modes, size.Readings)
	ok = ok && len(m.Reward) == size.Actions && len(m.Transition) == size.Actions
	for a := range size.Actions {
		ok = ok && areChances(m.Reward[a], modes, size.Rewards) && areChances(m.Transition[a], modes, modes)
	}
	if !ok {
		return errors.New("its model needs lists of chances that sum to 1, with one chance for each word or mode")
	}
	return nil
}

func areChances(rows [][]float64, height, width int) bool {
	const rounding = 1e-3
	isWrong := func(row []float64) bool {
		return len(row) != width || math.Abs(floats.Sum(row)-1) > rounding || slices.Min(row) < 0
	}
	return len(rows) == height && !slices.ContainsFunc(rows, isWrong)
}
