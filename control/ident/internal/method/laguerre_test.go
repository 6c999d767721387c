package method

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
)

func TestLaguerreFiltersAreOrthonormal(t *testing.T) {
	const pole, n = 0.8, 5
	impulse := make([]float64, 400)
	impulse[0] = 1
	x := laguerreStates(pole, n, impulse)
	a, b := laguerreFilters(pole, n)
	for i, state := range states(a, b, impulse) {
		if !floats.EqualApprox(state, x[i], 1e-12) {
			t.Errorf("filter %d differs between the two forms", i)
		}
		want := make([]float64, n)
		want[i] = 1
		if got := gramOf(x).a[i]; !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("filter %d has inner products %v", i, got)
		}
	}
}

// The lag 1/(z − q) has one Hankel singular value, 1/(1 − q²), whatever series holds it.
func TestBalancedReductionFindsALag(t *testing.T) {
	const q, n = 0.9, 600
	impulse, h := make([]float64, n), make([]float64, n)
	impulse[0] = 1
	for k := 1; k < n; k++ {
		h[k] = math.Pow(q, float64(k-1))
	}
	s := series{pole: 0.75}
	c, _ := project(h, laguerreStates(s.pole, 16, impulse))
	s.c = [][]float64{c}
	y, hankel, order := s.balanced(0, n)
	if order != 1 || math.Abs(hankel[0]*(1-q*q)-1) > 1e-4 || !floats.EqualApprox(y, floats.CumSum(h, h), 1e-4) {
		t.Errorf("order %d, singular values %.4g, gain %g", order, hankel, y[n-1])
	}
	if want := 1 / (cmplx.Rect(1, 0.2) - q); cmplx.Abs(s.at(0, 0.2)-want) > 1e-3 {
		t.Errorf("frequency response %v, want %v", s.at(0, 0.2), want)
	}
}

func TestFirstOrderIsExactForFirstOrder(t *testing.T) {
	for _, want := range append(slices.Concat(woodBerry...), lti.Lag(2, 40, 3), lti.Lag(-1, 0, 5)) {
		got, _, _ := firstOrder(func(omega float64) complex128 { return want.At(complex(0, omega)) }, geometric(1e-3, 10, 200))
		if miss := stepError(lti.Matrix{{got}}, lti.Matrix{{want}}, 100); miss > 1e-6 {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

// Choi et al. (2000) step one input at a time with noise of ±0.1, and report time
// constants within 13 % and dead times within 0.6.
func TestFrequencyMatchesChoisExample(t *testing.T) {
	rng := seeded(7)
	u := [][]float64{make([]float64, 1300), make([]float64, 1300)}
	floats.AddConst(1, u[0][50:])
	floats.AddConst(1, u[1][650:])
	s := simulate(rng, woodBerry, 0.2, u, 0, 0)
	for _, y := range s.Y {
		for k := range y {
			y[k] += 0.2*rng.Float64() - 0.1
		}
	}
	e := mustFit(t, "frequency", record(0.2, 70, s))
	for i, row := range woodBerry {
		for j, want := range row {
			got := e.G[i][j]
			if math.Abs(got.Gain()/want.Gain()-1) > 0.02 || math.Abs(got.Den[0]/want.Den[0]-1) > 0.13 || math.Abs(got.Delay-want.Delay) > 0.6 {
				t.Errorf("element %d,%d is %.4g, want %v", i, j, got, want)
			}
		}
	}
}
