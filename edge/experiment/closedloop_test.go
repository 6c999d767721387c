package experiment

import (
	"math"
	"testing"

	"doublestep/control/lti"
	"doublestep/control/pid"
	"doublestep/schemas"
	"doublestep/services/simulator"
)

// The pulses are sized for a gain of 1 and a dead time of 4 s.
func TestClosedLoopKeepsItsLimits(t *testing.T) {
	for _, c := range []struct {
		name               string
		gain, delay, cross float64
		frozen, done       bool
	}{
		{"as modelled", 1, 4, 0.5, false, true},
		{"gain doubled", 2, 4, 0.5, false, true},
		{"gain a third", 0.33, 4, 0.2, false, true},
		{"ringing", 2.7, 4, 0.5, false, true},
		{"dead time doubled", 1, 9, 0.5, false, true},
		{"another output answers eight times as much", 1, 4, 4, false, true},
		{"unstable", 4, 4, 0.5, false, false},
		{"wrong sign", -1, 4, 0.5, false, false},
		{"frozen sensor", 1, 4, 0.5, true, false},
	} {
		for seed := range uint64(10) {
			output := func(name string) simulator.Output {
				return simulator.Output{Name: name, Value: 50, MaxDeviation: 5, Range: schemas.Range{0, 100}, Noise: 0.03}
			}
			spec := simulator.Spec{
				Name: "made-up", Sample: 1, StepTime: 70, G: lti.Matrix{{lti.Lag(c.gain, c.delay, 20)}, {lti.Lag(c.cross, 10, 10)}},
				Inputs:  []simulator.Input{{Name: "u", Value: 50, MaxStep: 6, Range: schemas.Range{0, 100}}},
				Outputs: []simulator.Output{output("y"), output("other")},
			}
			file, _ := spec.PlantFile().WithDefaults()
			test, err := NewClosedLoop(&file, schemas.Probe{
				Baseline: schemas.Baseline{Inputs: schemas.Values{50}, Outputs: schemas.Values{50, 50}, Noise: schemas.Values{0.03, 0.03}, Hold: []int{1, 1}, Resolution: schemas.Values{0, 0}},
				Rest:     20, Loops: []schemas.ProbeLoop{{Output: "y", Step: 1.75, Hold: 40, Lead: schemas.Values{4, 10}}},
			})
			if err != nil {
				t.Fatal(err)
			}
			plant, loop, moved := simulator.NewPlant(spec, seed), pid.Controller{Settings: pid.Settings{Kc: 2.2, Ti: 18}}, 0.0
			for c.gain == 4 && plant.Samples < 300 { // such a loop has been swinging for some time
				plant.U[0] = min(max(loop.Step(50, plant.Y[0], plant.U[0], 0, 1), 0), 100)
				plant.Step()
			}
			pulsed := false
			for done := false; !done; plant.Step() {
				if c.frozen {
					plant.Y[0] = 50
				}
				done = test.Step(&schemas.Scan{Time: plant.Time(), Inputs: plant.U, Outputs: plant.Y}, nil)
				pulsed = pulsed || test.Offset(0) != 0
				plant.U[0] = loop.Step(50+test.Offset(0), plant.Y[0], plant.U[0], 0, 1)
				if moved = max(moved, math.Abs(plant.U[0]-50)); plant.Samples > 2000 {
					t.Fatalf("%s: the test does not end", c.name)
				}
			}
			trouble := test.Findings().Trouble
			if pulsed && plant.Peak > 1 || c.done != (trouble == nil) || c.done && moved > 1.15*6 || test.Offset(0) != 0 {
				t.Errorf("%s, seed %d: peak %.2f of the limit, input moved by %.1f, trouble %v", c.name, seed, plant.Peak, moved, trouble)
			}
		}
	}
}
