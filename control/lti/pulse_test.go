package lti_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
)

func TestAPulseFunctionStepsAsItsTransferFunctionDoes(t *testing.T) {
	for _, g := range []lti.Transfer{
		lti.Lag(2, 0), lti.Lag(2, 3.3), lti.Lag(-3, 4, 10), lti.Lag(1, 4.7, 10, 10, 3),
		{Num: []float64{-4, 1}, Den: []float64{9, 1, 1}, Delay: 0.5},
		{Num: []float64{7, 1}, Den: []float64{3, 1}, Delay: 2.5},
		{Num: []float64{0.1}, Den: []float64{3, 1, 0}, Delay: 1},
	} {
		p := g.Pulse(2)
		if miss := floats.Distance(p.Step(60), g.Step(2, 60), math.Inf(1)); p.Validate() != nil || miss > 1e-7 || p.Stable() == g.Integrating() {
			t.Errorf("%v became %v, which is out by %g", g, p, miss)
		}
	}
}
