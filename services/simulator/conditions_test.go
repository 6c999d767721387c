package simulator

import (
	"math"
	"slices"
	"testing"
)

func TestLoadsAloneKeepRandomPlantsWithinTheirLimits(t *testing.T) {
	drawn := map[Condition]int{}
	for seed := range uint64(60) {
		s := RandomInProduction(seed)
		if n := len(s.Conditions); n < 1 || n > 3 || s.StepTime != Random(seed).StepTime {
			t.Errorf("%s has conditions %v and a step time of %g", s.Name, s.Conditions, s.StepTime)
		}
		for _, c := range s.Conditions {
			drawn[c]++
		}
		for i := range s.Outputs {
			s.Outputs[i].Upset.AfterFirstMove = false
		}
		p := NewPlant(s, seed)
		for range 3000 {
			p.Step()
		}
		if !(p.Peak < 0.75) {
			t.Errorf("%s under %v reaches %.2f of a limit", s.Name, s.Conditions, p.Peak)
		}
	}
	if len(drawn) != len(Conditions())-1 || drawn[WithLongStepTime] > 0 {
		t.Errorf("the conditions drawn are %v", drawn)
	}
}

func TestAMeasuredDisturbanceReachesTheOutputsByItsPaths(t *testing.T) {
	s, err := Builtins()[0].Under(WithMeasuredDisturbance)
	if err != nil {
		t.Fatal(err)
	}
	if file := s.PlantFile(); !slices.Equal(file.DisturbanceNames(), []string{"feed_rate"}) {
		t.Errorf("the plant file lists %v", file.Disturbances)
	}
	s.Outputs[1].Drift = 0
	p, feed := NewPlant(s, 1), s.Disturbances[0]
	var d, y []float64
	for range 500 {
		p.Step()
		d, y = append(d, p.D[0]-feed.Value), append(y, p.True[1]-s.Outputs[1].Value)
	}
	want := make([]float64, len(d))
	feed.Paths[1].Sample(s.Sample).Filter(want, d)
	if !slices.EqualFunc(y, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) || p.Peak < 0.1 {
		t.Errorf("the output ends at %g and the path at %g, with a peak of %g", y[499], want[499], p.Peak)
	}
}
