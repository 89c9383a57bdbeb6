package mcap

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"testing"
)

var errPowerCut = errors.New("the power is cut")

// memoryFile takes only so many bytes, as if the power were then cut.
type memoryFile struct {
	data   []byte
	budget int
}

func (f *memoryFile) Truncate(size int64) error {
	f.data = f.data[:size]
	return nil
}

func (f *memoryFile) Sync() error { return nil }

func (f *memoryFile) WriteAt(data []byte, offset int64) (int, error) {
	n := min(len(data), f.budget)
	f.budget -= n
	f.data = append(f.data, make([]byte, max(0, int(offset)+n-len(f.data)))...)
	copy(f.data[offset:], data[:n])
	if n < len(data) {
		return n, errPowerCut
	}
	return n, nil
}

func repaired(file []byte, budget int) ([]byte, error) {
	r, err := PlanRepair(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	f := &memoryFile{slices.Clone(file), budget}
	err = r.Apply(f)
	if err == nil && r.Size() != int64(len(f.data)) {
		err = errors.New("the size is not the one foretold")
	}
	return f.data, err
}

func finished(file []byte) bool {
	ok, _ := IsFinished(bytes.NewReader(file), int64(len(file))) // memory cannot fail
	return ok
}

func TestAFileCutAtAnyByteIsRepairedWithAllThatCouldBeRead(t *testing.T) {
	file, _ := sample(t)
	for size := range len(file) {
		for _, zeros := range []int{0, 20, 4096} {
			cut := append(slices.Clone(file[:size]), make([]byte, zeros)...)
			want, _ := contents(cut)
			whole, err := repaired(cut, math.MaxInt)
			if hasMessage := len(want) > 1; !hasMessage && errors.Is(err, ErrEmpty) {
				continue
			}
			got, readErr := contents(whole)
			if err != nil || finished(cut) || !finished(whole) || !errors.Is(readErr, ErrCut) || !slices.Equal(got, want) {
				t.Fatalf("%d bytes and %d zeros: %v; then %q, %v, want %q", size, zeros, err, got, readErr, want)
			}
		}
	}
}

func TestARepairThatIsCutAtAnyByteEndsTheSameTheNextTime(t *testing.T) {
	file, _ := sample(t)
	cut := file[:bytes.Index(file, []byte("reading 8"))]
	want, err := repaired(cut, math.MaxInt)
	if err != nil {
		t.Fatal(err)
	}
	for budget := 0; ; budget++ {
		half, err := repaired(cut, budget)
		if err == nil {
			return
		}
		got, err := repaired(half, math.MaxInt)
		if err != nil || finished(half) || !bytes.Equal(got, want) {
			t.Fatalf("after %d bytes of a repair: %v", budget, err)
		}
	}
}

func TestARepairRefusesDamageAndSoKeepsWhatFollowsIt(t *testing.T) {
	file, _ := sample(t)
	cut := file[:bytes.Index(file, []byte("reading 8"))]
	for _, place := range []string{"weights", "reading 2"} {
		damaged := slices.Clone(cut)
		damaged[bytes.Index(damaged, []byte(place))] ^= 1
		if _, err := repaired(damaged, math.MaxInt); err == nil || errors.Is(err, ErrEmpty) {
			t.Errorf("a flipped bit in %q gave %v", place, err)
		}
	}
}

func FuzzRepair(f *testing.F) {
	file, _ := sample(f)
	f.Add(file[:len(file)/2])
	f.Add(file[:bytes.Index(file, []byte("reading 3"))])
	f.Fuzz(func(t *testing.T, file []byte) {
		whole, err := repaired(file, math.MaxInt)
		if err != nil {
			return
		}
		want, _ := contents(file)
		if got, _ := contents(whole); !finished(whole) || !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
