package dynamics

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// knocked is a slow random walk, with a knock that lasts one period in every 150.
func knocked() (log Log) {
	rng, walk := rand.New(rand.NewPCG(3, 4)), 0.0
	for t := range 1500 {
		walk += 0.03 * rng.NormFloat64()
		x := walk
		if t%150 == 149 {
			x += 3
		}
		log.Values, log.Actions = append(log.Values, []float64{x}), append(log.Actions, nil)
	}
	return log
}

func TestAKnockIsBelievedUnlessTheSensorsAreSaidToSpikeAndAlwaysByPlainPrediction(t *testing.T) {
	spec := belief.Spec{Period: 10 * time.Millisecond, Channels: []belief.Channel{{Name: "x", Size: 1}}}
	for _, o := range []OnlineOptions{{}, {Spikes: true}, {Spikes: true, Plain: true}} {
		o.Hidden = []int{8}
		online, err := NewOnline(spec, o, rand.New(rand.NewPCG(1, 2)))
		rig.Must(t, err)
		rig.Must(t, online.Learn([]Log{knocked()}, 5, 1e-3))
		file, err := online.File()
		rig.Must(t, err)
		model, err := belief.Decode(file)
		rig.Must(t, err)
		b, err := model.New(spec)
		rig.Must(t, err)
		worst := 0.0
		for _, row := range knocked().Values {
			b.Predict(nil)
			b.Update([]belief.Reading{{Value: row[0]}})
			worst = max(worst, math.Abs(b.Mean()[0]-row[0]))
		}
		if believed := worst < 0.01; believed != (o.Plain || !o.Spikes) {
			t.Errorf("%+v: the belief was up to %v from the readings", o, worst)
		}
	}
}
