package ident

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"doublestep/control/lti"
)

// doubleStep returns a test of g, with white noise and a drift half as large.
func doubleStep(g lti.Transfer, noise float64, seed uint64) Data {
	r := rand.New(rand.NewPCG(seed, 0))
	u, y := make([]float64, 400), make([]float64, 400)
	for k := 20; k < 220; k++ {
		u[k] = math.Copysign(1, 119.5-float64(k))
	}
	g.Sample(1).Filter(y, u)
	drift := 0.0
	for k := range y {
		drift = 0.99*drift + 0.07*noise*r.NormFloat64()
		u[k], y[k] = u[k]+50, y[k]+7+drift+noise*r.NormFloat64()
	}
	return Data{Inputs: []string{"u"}, Outputs: []string{"y"}, Sample: 1, Segments: []Segment{{U: [][]float64{u}, Y: [][]float64{y}}}}
}

func fit(t *testing.T, data Data, priors ...Prior) Result {
	t.Helper()
	result, err := Fit(t.Context(), data, Options{Settling: 100, Priors: priors})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestFitFindsEachShape(t *testing.T) {
	for shape, g := range map[string]lti.Transfer{
		"zero":                          {},
		"direct":                        lti.Lag(1, 0),
		"first order":                   lti.Lag(-1, 12.4, 25),
		"first order with feed-through": {Num: []float64{40, 1}, Den: []float64{15, 1}},
		"second order":                  {Num: []float64{1}, Den: []float64{64, 5, 1}, Delay: 6},
		"second order with a zero":      {Num: []float64{-18, 1}, Den: []float64{200, 30, 1}, Delay: 4.5},
		"integrator":                    {Num: []float64{0.02}, Den: []float64{1, 0}, Delay: 9},
		"integrator with a lag":         {Num: []float64{0.04}, Den: []float64{20, 1, 0}, Delay: 3},
	} {
		result := fit(t, doubleStep(g, 0.01, 1))
		got := result.Model.Matrix()[0][0]
		if result.Estimates[0].Shape != shape || math.Abs(got.Gain()-g.Gain()) > 0.03*math.Abs(g.Gain()) || math.Abs(got.Delay-g.Delay) > 1 {
			t.Errorf("%s %v was fitted as %s %.4g", shape, g, result.Estimates[0].Shape, got)
		}
	}
}

func TestMomentsAreExactWithoutNoise(t *testing.T) {
	p := doubleStep(lti.Lag(2, 12, 25), 0, 0)
	tests, err := testsOf(p)
	if err != nil {
		t.Fatal(err)
	}
	lag, delay, ok := moments(tests[0][0].u, newProblem(tests[0], 0, 1, 100).fromRest(), 1, 1.0/37)
	if !ok || math.Abs(lag-25) > 0.3 || math.Abs(delay-12) > 0.2 {
		t.Errorf("lag %.3f and dead time %.3f, want 25 and 12", lag, delay)
	}
}

func TestIntervalsHoldTheGainDespiteDrift(t *testing.T) {
	held := 0
	for seed := range uint64(100) {
		if gain := fit(t, doubleStep(lti.Lag(1, 10, 30), 0.05, seed)).Estimates[0].Gain; gain.Low <= 1 && 1 <= gain.High {
			held++
		}
	}
	if held < 88 {
		t.Errorf("%d of 100 intervals hold the true gain", held)
	}
}

func TestDoubtIsStated(t *testing.T) {
	g := lti.Lag(1, 10, 30)
	if !fit(t, doubleStep(g, 0.05, 1)).Trusted {
		t.Error("a clear test is not trusted")
	}
	if r := fit(t, doubleStep(g, 0.7, 1)); r.Trusted && len(r.Model.Elements) > 0 {
		t.Errorf("a test deep in noise is trusted: %+v", r.Estimates)
	}
	if r := fit(t, doubleStep(g, 0.05, 1), Prior{Input: "u", Output: "y", Gain: -1}); r.Trusted || !strings.Contains(r.Warnings[0], "sign") {
		t.Errorf("a gain against the known sign is trusted: %q", r.Warnings)
	}
	still := doubleStep(g, 0.05, 1)
	clear(still.Segments[0].U[0])
	if _, err := Fit(t.Context(), still, Options{Settling: 100}); err == nil || !strings.Contains(err.Error(), `"u" never moves`) {
		t.Errorf("an input that never moves gave %v", err)
	}
}
