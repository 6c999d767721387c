package method

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
)

// continuous converts the step response of Σ b[l]·z⁻ˡ/(1 − Σ a[l]·z⁻ˡ), l from 1,
// and returns that response as well.
func continuous(t *testing.T, a, b []float64) (lti.Transfer, []float64, error) {
	rng := seeded(8)
	r := record(2, 40, simulate(rng, lti.Matrix{{lti.Lag(1, 0, 5)}}, 2, binary(rng, 1, 100, 3), 0, 0))
	tab := newTable(r, []int{0}, arxRows)
	tab.uScale[0], tab.yScale[0] = 1, 1
	y := make([]float64, tab.horizon())
	for k := range y {
		y[k] = floats.Sum(b[:min(k, len(b))])
		for l, c := range a[:min(k, len(a))] {
			y[k] += c * y[k-1-l]
		}
	}
	e := Estimate{G: lti.NewMatrix(1, 1)}
	err := tab.element(t.Context(), &e, 0, 0, slices.Clone(y), 0)
	return e.G[0][0], y, err
}

func TestElementsReproduceDiscreteStepResponses(t *testing.T) {
	for _, c := range []struct {
		name      string
		a, b      []float64
		mostOrder int
		tolerance float64
	}{
		{"lag", []float64{0.8}, []float64{0, 0, 0.4}, 1, 0.015},
		{"delay between samples", []float64{0.8}, []float64{0, 0.1, 0.3}, 1, 0.015},
		{"pure delay", nil, []float64{0, 0, 0, -2}, 1, 0.015},
		{"poles at 0", nil, []float64{0.1, 0.3, 0.4, 0.2}, 4, 0.05}, // no smooth response stops so abruptly,
		{"negative pole", []float64{-0.6}, []float64{1}, 3, 0.015},
		{"negative pole and a lag", []float64{0.3, 0.4}, []float64{0, 1}, 4, 0.015},
		{"oscillation", []float64{1.5, -0.8}, []float64{0.2, 0.1}, 2, 0.015},
		{"inverse response", []float64{1.5, -0.56}, []float64{-0.3, 0.4}, 2, 0.015},
		{"no gain", []float64{1.5, -0.56}, []float64{1, -1}, 2, 0.015},
		{"integrator", []float64{1.7, -0.7}, []float64{0, 0.1}, 2, 0.015},
	} {
		g, want, err := continuous(t, c.a, c.b)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		miss := floats.Distance(g.Step(2, len(want)), want, math.Inf(1)) / peak(want)
		if miss > c.tolerance || len(g.Den)-1 > c.mostOrder || !g.Stable() || g.Integrating() != (c.name == "integrator") {
			t.Errorf("%s: %.4g is off by %.3g", c.name, g, miss)
		}
		if between := peak(g.Step(0.2, 10*len(want))); between > 1.3*peak(want) {
			t.Errorf("%s: swings to %g between samples", c.name, between)
		}
	}
}

func TestUnstableModelsAreRefused(t *testing.T) {
	for _, a := range [][]float64{{1.05}, {-1.1}, {1e6}, {1.9, -1.1}} {
		if _, _, err := continuous(t, a, []float64{1}); err == nil || !strings.Contains(err.Error(), "unstable") {
			t.Errorf("a = %v: %v", a, err)
		}
	}
}
