package method

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"doublestep/control/lti"
)

// general lists the methods that take any test, with the error in a step response
// that each is held to at 5 % noise.
var general = map[string]float64{
	"arx": 0.08, "recursive-arx": 0.08, "subspace": 0.04, "laguerre": 0.04, "frequency": 0.04,
	"polynomial": 0.08, "polynomial-filtered": 0.08, "fir": 0.04,
}

// The record is oversampled, in two segments at different operating points that
// start in motion, with a gap in one output and an analyser on the other.
func TestAwkwardRecord(t *testing.T) {
	rng := seeded(15)
	var segments []Segment
	for range 2 {
		s := simulate(rng, woodBerry, 0.1, binary(rng, 2, 12000, 87), 0.05, 1003)
		thin(s.Y[1], 10)
		copy(s.Y[0][4000:], slices.Repeat([]float64{math.NaN()}, 300))
		segments = append(segments, s)
	}
	r := record(0.1, 70, segments...)
	before := fmt.Sprint(r)
	for name, tolerance := range general {
		t.Run(name, func(t *testing.T) { checkSteps(t, mustFit(t, name, r), woodBerry, 150, tolerance) })
	}
	if fmt.Sprint(r) != before {
		t.Error("the record was changed")
	}
}

func TestOtherShapes(t *testing.T) {
	integrator := lti.Transfer{Num: []float64{0.1}, Den: []float64{5, 1, 0}, Delay: 3}
	for _, c := range []struct {
		name    string
		g       lti.Transfer
		methods string
	}{
		{"inverse response", lti.Transfer{Num: []float64{-8, 1}, Den: []float64{50, 15, 1}, Delay: 2}, "arx subspace laguerre polynomial polynomial-filtered fir"},
		{"oscillation", lti.Transfer{Num: []float64{1e-6}, Den: []float64{25, 3, 1}, Delay: 2.4}, "arx subspace laguerre polynomial polynomial-filtered fir"},
		{"long dead time", lti.Lag(1e6, 30, 5), "arx subspace polynomial fir"},
		{"integrator", integrator, "arx subspace"},
	} {
		rng, g := seeded(16), lti.Matrix{{c.g}}
		r := record(1, 50, simulate(rng, g, 1, binary(rng, 1, 1000, 5), 0.01, 100))
		for name := range strings.FieldsSeq(c.methods) {
			t.Run(c.name+"/"+name, func(t *testing.T) { checkSteps(t, mustFit(t, name, r), g, 100, 0.05) })
		}
	}
}

func TestOneStepAfterOneSample(t *testing.T) {
	g := lti.Matrix{{lti.Lag(0.7, 15, 150)}}
	r := record(1, 500, simulate(seeded(17), g, 1, [][]float64{held(900, map[int]float64{1: 50})}, 0.01, 0))
	for _, name := range []string{"arx", "recursive-arx", "subspace", "laguerre", "frequency", "fir", "reaction-curve"} {
		t.Run(name, func(t *testing.T) { checkSteps(t, mustFit(t, name, r), g, 900, 0.05) })
	}
}

func TestUnsuitableRecordsSayWhatIsNeeded(t *testing.T) {
	rng := seeded(18)
	lag, ramp := lti.Matrix{{lti.Lag(2, 3, 10)}}, lti.Matrix{{{Num: []float64{1}, Den: []float64{1, 0}}}}
	test := func(g lti.Matrix, u ...[]float64) Record { return record(1, 40, simulate(rng, g, 1, u, 0.001, 0)) }
	random, step, pulse := binary(rng, 1, 400, 4)[0], held(400, map[int]float64{50: 1}), held(400, map[int]float64{50: 1, 55: -1})
	wide := test(lti.Matrix{slices.Repeat(lag[0], 60)}, binary(rng, 60, 3000, 4)...)
	for _, c := range []struct {
		method string
		record Record
		want   string
	}{
		{"reaction-curve", test(lag, random), "needs a step test"},
		{"reaction-curve", test(lag, pulse), "needs a step test"},
		{"reaction-curve", test(ramp, step), "has not settled"},
		{"reaction-curve", test(woodBerry, step, step), "one input moved"},
		{"pulse", test(lag, step), "needs a pulse test"},
		{"pulse", test(ramp, pulse), "does not return"},
		{"sine", test(lag, random), "needs a sine test"},
		{"sine", test(lag, waves(400, 50)), "at 1 frequencies"},
		{"sine", test(woodBerry, waves(400, 90, 40, 13), waves(400, 90, 40, 13)), "at 0 frequencies"},
		{"polynomial", test(lag, step), "pseudo-random binary sequence"},
		{"polynomial", wide, "too large"},
		{"arx", wide, "too large"},
		{"arx", test(lag, make([]float64, 100)), `input "u1" never moves`},
		{"arx", test(lag, random[:10]), "only 10 readings"},
		{"subspace", test(lag, random[:30]), "record a longer test"},
		{"fir", Record{}, "at least one input"},
	} {
		if _, err := named(c.method).Fit(t.Context(), c.record); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.method, err, c.want)
		}
	}
}

func TestCancellation(t *testing.T) {
	rng := seeded(19)
	r := record(1, 70, simulate(rng, woodBerry, 1, binary(rng, 2, 600, 5), 0.05, 0))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, m := range All {
		if _, err := m.Fit(ctx, r); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", m.Name, err)
		}
	}
}

// oddRecord returns a small record that is wrong or degenerate in random ways.
func oddRecord(rng *rand.Rand) Record {
	pick := func(x ...float64) float64 { return x[rng.IntN(len(x))] }
	inputs, outputs := 1+rng.IntN(2), 1+rng.IntN(2)
	g := lti.NewMatrix(outputs, inputs)
	for _, row := range g {
		for j := range row {
			row[j] = lti.Transfer{Num: []float64{pick(0, 1, -1e-30, 1e30)}, Den: []float64{pick(0, 0.1, 5, 500), pick(1, 1, 1, -0.01)}, Delay: pick(0, 2.5, 40)}
		}
	}
	var segments []Segment
	for range 1 + rng.IntN(3) {
		n := int(pick(2, 3, 15, 40, 150, 400))
		var u [][]float64
		for range inputs {
			at := rng.IntN(n)
			u = append(u, [][]float64{
				binary(rng, 1, n, 1+rng.IntN(9))[0], binary(rng, 1, n, 2)[0], held(n, map[int]float64{at: 1}),
				held(n, map[int]float64{at: 1, min(at+2, n-1): -1}), waves(n, 60, 17, 7), evenly(0, 1, n), make([]float64, n),
			}[rng.IntN(7)])
		}
		s := simulate(rng, g, 1, u, pick(0, 0.01, 3), 0)
		for _, y := range s.Y {
			thin(y, int(pick(1, 1, 1, 2, 7, 1000)))
			lost := pick(0, 0, 0.3)
			for k := range y {
				if rng.Float64() < lost {
					y[k] = math.NaN()
				}
			}
		}
		segments = append(segments, s)
	}
	dt := pick(1e-3, 1, 3600)
	return record(dt, dt*pick(1e-9, 5, 20, 20, 100, 1e12), segments...)
}

// FuzzOddRecords holds every method to an error or a sound estimate.
func FuzzOddRecords(f *testing.F) {
	for seed := range uint64(40) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		r := oddRecord(seeded(seed))
		for _, m := range All {
			if e, err := m.Fit(t.Context(), r); err == nil {
				checkSound(t, e)
			}
		}
	})
}
