package experiment

import (
	"math"
	"slices"
	"testing"

	"doublestep/internal/spike"
	"doublestep/schemas"
	"doublestep/services/simulator"
)

// watch takes a baseline of the Wood-Berry column, which recalls so many scans. alter may
// change the first output's reading in scan k. It returns the step times for which it ran.
func watch(t *testing.T, seed uint64, recalled int, alter func(k int, y float64) float64, under ...simulator.Condition) (schemas.Findings, float64) {
	spec, err := simulator.Builtins()[0].Under(under...)
	if err != nil {
		t.Fatal(err)
	}
	plant, _ := spec.PlantFile().WithDefaults()
	sim, screen, b := simulator.NewPlant(spec, seed), spike.New(plant.Outputs), newBaseline(&plant)
	next := func() schemas.Scan {
		sim.Step()
		scan := schemas.Scan{Time: sim.Time(), Inputs: sim.U, Outputs: slices.Clone(sim.Y)}
		if alter != nil {
			scan.Outputs[0] = alter(sim.Samples, scan.Outputs[0])
		}
		screen.Apply(scan.Outputs)
		return scan
	}
	var scans []schemas.Scan
	for range recalled {
		scans = append(scans, next())
	}
	b.Recall(scans)
	for scan := next(); !b.Step(&scan, nil); {
		scan = next()
	}
	return b.Findings(), float64(sim.Samples-recalled) / float64(b.window)
}

func column() (top simulator.Output, window int) {
	spec := simulator.Builtins()[0]
	return spec.Outputs[0], int(spec.StepTime / spec.Sample)
}

func TestBaselineOfAPlantInProduction(t *testing.T) {
	top, _ := column()
	const seeds = 50
	for _, c := range []struct {
		under  []simulator.Condition
		wander schemas.Range
	}{
		{nil, schemas.Range{0, 0.02}},
		{[]simulator.Condition{simulator.WithSpikes}, schemas.Range{0, 0.02}},
		{[]simulator.Condition{simulator.WithOscillation}, schemas.Range{0.07, 0.1}},
		{[]simulator.Condition{simulator.WithWander}, schemas.Range{0.03, 0.1}},
		{[]simulator.Condition{simulator.WithWander, simulator.WithOscillation, simulator.WithSpikes, simulator.WithMeasuredDisturbance}, schemas.Range{0.09, 0.2}},
	} {
		var time, noise, wander float64
		for seed := range uint64(seeds) {
			found, took := watch(t, seed, 0, nil, c.under...)
			if found.Trouble != nil {
				t.Fatalf("under %v, seed %d: %s", c.under, seed, found.Trouble.Message)
			}
			time, noise, wander = time+took/seeds, noise+found.Baseline.Noise[0]/top.Noise/seeds, wander+found.Baseline.Wander[0]/top.MaxDeviation/seeds
		}
		t.Logf("under %v: %.2f step times, %.2f of the true noise, wander %.3f", c.under, time, noise, wander)
		if time > 1.15 || math.Abs(noise-1) > 0.07 || !c.wander.Holds(wander) {
			t.Errorf("under %v the means are off", c.under)
		}
	}
}

func TestBaselineUsesTheScansAtHand(t *testing.T) {
	top, window := column()
	afterAMove := func(k int, y float64) float64 {
		return y + 0.6*top.MaxDeviation*math.Exp(-8*float64(k)/float64(window))
	}
	repaired := func(k int, y float64) float64 {
		if k < window {
			return top.Value
		}
		return y
	}
	for name, c := range map[string]struct {
		recalled int
		alter    func(int, float64) float64
		took     schemas.Range
	}{
		"at rest":           {2 * window, nil, schemas.Range{0, 0.02}},
		"too few":           {window / 2, nil, schemas.Range{0.49, 0.52}},
		"after a move":      {window, afterAMove, schemas.Range{0, 0.02}},
		"a repaired sensor": {3 * window / 2, repaired, schemas.Range{0.48, 0.52}},
	} {
		found, took := watch(t, 1, c.recalled, c.alter)
		if b := found.Baseline; b == nil || !c.took.Holds(took) || math.Abs(b.Outputs[0]-top.Value) > 0.025*top.MaxDeviation ||
			b.Wander[0] > 0.02*top.MaxDeviation || b.Resolution[0] != 0 {
			t.Errorf("%s: after %.2f step times it found %+v, with trouble %v", name, took, b, found.Trouble)
		}
	}
}

func TestBaselineWaitsForARampOnly(t *testing.T) {
	top, window := column()
	ramp := func(windows float64) func(int, float64) float64 {
		return func(k int, y float64) float64 {
			return y + 0.6*top.MaxDeviation*min(float64(k)/float64(window), windows)
		}
	}
	if found, took := watch(t, 1, 0, ramp(100)); found.Trouble == nil || found.Trouble.Cause != schemas.CauseUnsteady || took < mostWindows {
		t.Errorf("an endless ramp gave %+v after %.1f step times", found, took)
	}
	found, took := watch(t, 1, 0, ramp(1.5))
	if found.Trouble != nil || took < 1.5 || took > 2.3 || math.Abs(found.Baseline.Outputs[0]-top.Value-0.9*top.MaxDeviation) > 0.1*top.MaxDeviation {
		t.Errorf("a ramp that ends gave %+v, %v after %.1f step times", found.Baseline, found.Trouble, took)
	}
}

func TestASmallSpikeDoesNotHideAnAnalyser(t *testing.T) {
	var y []float64
	for result := range 10 {
		y = append(y, slices.Repeat([]float64{math.Sin(float64(result))}, 6)...)
	}
	y[21] += 0.01
	if hold, resolution, _ := texture(y); hold != 6 || resolution != 0 {
		t.Errorf("got a hold of %d and a resolution of %g", hold, resolution)
	}
}
