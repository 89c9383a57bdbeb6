package policy

import (
	"math"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// sampler is a policy whose scores for −5 and 5 are channel b.
func sampler(t *testing.T) *Policy {
	file, err := onnx.Read(identity(t, 2))
	rig.Must(t, err)
	manifest, err := policyfile.Manifest{
		Period: 0.02, Channels: []policyfile.Channel{{Name: "b", Size: 2}}, ActionValues: [][]float32{{-5}, {5}}, Sample: true,
	}.Encode()
	rig.Must(t, err)
	file.Metadata = map[string]string{policyfile.ManifestKey: manifest}
	return open(t, write(t, file), "", "")
}

func draws(t *testing.T, p *Policy, n int) (actions []float32) {
	for range n {
		action, err := p.Act(&state{0, 100, 100 + math.Log(3)})
		rig.Must(t, err)
		actions = append(actions, action[0])
	}
	return actions
}

func TestASamplingExportChoosesByTheSoftmaxOfItsScores(t *testing.T) {
	const n = 10_000
	second := slices.DeleteFunc(draws(t, sampler(t), n), func(action float32) bool { return action != 5 })
	if share := float64(len(second)) / n; math.Abs(share-0.75) > 0.015 {
		t.Errorf("a choice that is three times as likely came in %g of the ticks", share)
	}
}

func TestItsDrawsArePartOfItsMemory(t *testing.T) {
	p, replayed := sampler(t), sampler(t)
	draws(t, p, 7)
	memory, err := p.MarshalBinary()
	rig.Must(t, err)
	rig.Must(t, replayed.UnmarshalBinary(memory))
	bookmark := p.NewBookmark()
	bookmark.Save()
	draws(t, p, 3)
	bookmark.Restore()
	if got, want := draws(t, replayed, 50), draws(t, p, 50); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	s := &state{}
	if allocations := testing.AllocsPerRun(10, func() { _, _ = p.Act(s) }); allocations > 0 {
		t.Errorf("a tick allocates %g times", allocations)
	}
}
