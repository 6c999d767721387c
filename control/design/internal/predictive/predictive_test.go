package predictive

import (
	"math/cmplx"
	"testing"

	"doublestep/control/design/internal/freq"
	"doublestep/control/design/internal/optimise"
	"doublestep/control/dmc"
	"doublestep/control/lti"
)

func TestTheResponseIsThatOfTheRunningController(t *testing.T) {
	g := lti.Matrix{
		{lti.Lag(2, 3, 12), lti.Lag(-1, 6, 8, 3)},
		{lti.Lag(0.3, 1, 5), {Num: []float64{0.1}, Den: []float64{4, 1, 0}, Delay: 2.5}},
	}
	room, contour := []float64{1, 3}, freq.NewContour(g, 1, 50, 1)
	d := dmc.Design{
		Inputs: []dmc.Input{{Name: "a"}, {Name: "b"}}, Outputs: []dmc.Output{{Name: "x", Scale: 1, Weight: 1}, {Name: "y", Scale: 3, Weight: 2}},
		Elements: g.Model([]string{"a", "b"}, []string{"x", "y"}).Elements, Interval: 1, Horizon: 30,
	}
	s, err := NewSearch(optimise.Task{Model: contour.Plant(g, room), Settling: 50, Room: room, Noise: []float64{0.01, 0.02}, Load: []float64{0.5, 1}}, d, g)
	if err != nil {
		t.Fatal(err)
	}
	s.x = []float64{0.5, -1, 0.3, 0, -1, 1, 0.5, 2}
	steps := make([][][]float64, 2)
	for k := range steps {
		c, err := dmc.New(s.Design(), 1)
		if err != nil {
			t.Fatal(err)
		}
		c.Inputs[0].Auto, c.Inputs[1].Auto, c.Outputs[0].Auto, c.Outputs[1].Auto = true, true, true, true
		sim, u, y := lti.NewSimulator(g, 1), make([]float64, 2), make([]float64, 2)
		steps[k] = make([][]float64, 2)
		for at := -1; at < 800; at++ {
			if at >= 0 {
				y[k] += room[k]
				steps[k][0], steps[k][1] = append(steps[k][0], y[0]/room[0]), append(steps[k][1], y[1]/room[1])
			}
			if err := c.Step(u, y); err != nil {
				t.Fatal(err)
			}
			sim.Step(y, u)
		}
	}
	want := contour.FromSteps(steps)
	got, stable := s.task.Model.Mul(s.Response()).Sensitivity()
	for p := range contour.Z {
		for at, v := range got.At(p) {
			if !stable || !(cmplx.Abs(v-want.At(p)[at]) < 1e-4) {
				t.Fatalf("at %g radians element %d of S is %.5g, and %.5g by simulation; stable: %t", contour.Angles[p], at, v, want.At(p)[at], stable)
			}
		}
	}
}

// The plant first goes the wrong way, for 13 s. A plan that ends within that takes the gain's sign for the opposite of what it is.
func TestAPlanThatEndsWithinAnInverseResponseIsUnstable(t *testing.T) {
	g := lti.Matrix{{{Num: []float64{-10, 1}, Den: []float64{100, 20, 1}}}}
	for horizon, want := range map[int]bool{6: false, 60: true} {
		law, err := dmc.LawOf(dmc.Design{
			Inputs: []dmc.Input{{Name: "a", Suppression: 1e-4}}, Outputs: []dmc.Output{{Name: "x", Scale: 1, Weight: 1}},
			Elements: g.Model([]string{"a"}, []string{"x"}).Elements, Interval: 1, Horizon: horizon,
		}, 1)
		if err != nil {
			t.Fatal(err)
		}
		if got := newTransform(freq.NewContour(g, 1, 60, 1), law.Points).regulator(law, []float64{1}).stable(); got != want {
			t.Errorf("with a horizon of %d steps, stable is %t", horizon, got)
		}
	}
}
