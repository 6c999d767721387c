package method

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate"

	"doublestep/control/lti"
)

// held returns n samples that change by changes[k] at each sample k.
func held(n int, changes map[int]float64) []float64 {
	u := make([]float64, n)
	for k, change := range changes {
		u[k] = change
	}
	return floats.CumSum(u, u)
}

func TestReactionCurveOnWoodBerry(t *testing.T) {
	u := [][]float64{held(2500, map[int]float64{100: 1, 700: -1}), held(2500, map[int]float64{1300: -0.5, 1900: 0.5})}
	for noise, tolerance := range map[float64]float64{0: 0.02, 0.02: 0.05} {
		e := mustFit(t, "reaction-curve", record(0.25, 70, simulate(seeded(9), woodBerry, 0.25, u, noise, 0)))
		checkSteps(t, e, woodBerry, 150, tolerance)
		checkNote(t, e, "steps used: 2")
	}
}

// The tangent to two equal lags τ meets the baseline at (3 − e)·τ, and they reach
// 63.2 % at 2.146·τ.
func TestReactionCurveTangent(t *testing.T) {
	g := lti.Matrix{{lti.Lag(-4, 10, 50, 50)}, {{}}}
	s := simulate(seeded(10), g, 1, [][]float64{held(900, map[int]float64{1: 3})}, 0, 0)
	e := mustFit(t, "reaction-curve", record(1, 300, s))
	got := e.G[0][0]
	if math.Abs(got.Gain()+4) > 1e-3 || math.Abs(got.Delay-10-(3-math.E)*50) > 0.5 || math.Abs(got.ResidenceTime()-10-2.146*50) > 0.5 || !e.G[1][0].IsZero() {
		t.Errorf("got %.4g", e.G)
	}
}

func TestPulseFindsTanksInSeries(t *testing.T) {
	g := lti.Matrix{{lti.Lag(0.5, 30, 20, 20, 20)}, {lti.Lag(-2, 5, 40)}}
	u := [][]float64{held(1500, map[int]float64{100: 8, 115: -8, 800: -4, 830: 4})}
	for noise, tolerance := range map[float64]float64{0: 0.003, 0.03: 0.06} {
		e := mustFit(t, "pulse", record(1, 200, simulate(seeded(11), g, 1, u, noise, 0)))
		checkSteps(t, e, g, 400, tolerance)
		if area := integrate.Trapezoidal(e.Curves[0].X, e.Curves[0].Y); math.Abs(area-1) > 0.01 {
			t.Errorf("the distribution's area is %g", area)
		}
		if noise == 0 {
			checkNote(t, e, "u1 to y1: mean residence time 90 s with a standard deviation of 34.6 s, as of 6.")
			checkNote(t, e, "plug flow for 30 s and then 3 in series")
		}
	}
}

func TestBumpsWithASlowAnalyser(t *testing.T) {
	g := lti.Matrix{{lti.Lag(3, 40, 60, 60)}}
	for name, changes := range map[string]map[int]float64{"pulse": {100: 1, 140: -1}, "reaction-curve": {100: 1}} {
		s := simulate(seeded(12), g, 1, [][]float64{held(1200, changes)}, 0.01, 0)
		thin(s.Y[0], 15)
		checkSteps(t, mustFit(t, name, record(1, 350, s)), g, 700, 0.09)
	}
}
