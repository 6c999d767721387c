package lti

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// forms are transfer functions with their step responses after the dead time.
var forms = map[string]struct {
	g    Transfer
	step func(t float64) float64
}{
	"lag":          {Lag(2, 1.3, 5), func(t float64) float64 { return 2 - 2*math.Exp(-t/5) }},
	"double lag":   {Lag(1, 0.2, 3, 3), func(t float64) float64 { return 1 - (1+t/3)*math.Exp(-t/3) }},
	"gain":         {Lag(-3, 1), func(float64) float64 { return -3 }},
	"feed-through": {Transfer{[]float64{-2, 1}, []float64{4, 1}, 0.7}, func(t float64) float64 { return 1 - 1.5*math.Exp(-t/4) }},
	"integrator":   {Transfer{[]float64{1}, []float64{2, 1, 0}, 2.1}, func(t float64) float64 { return t - 2 + 2*math.Exp(-t/2) }},
	"underdamped":  {Transfer{[]float64{2}, []float64{1, 2, 2}, 0}, func(t float64) float64 { return 1 - math.Exp(-t)*(math.Cos(t)+math.Sin(t)) }},
}

func TestStepAndSimulatorMatchClosedForms(t *testing.T) {
	for name, f := range forms {
		sim, y := NewSimulator(Matrix{{f.g, {}, f.g}}, 0.5), []float64{0}
		for k, got := range f.g.Step(0.5, 60) {
			want := 0.0
			if since := 0.5*float64(k) - f.g.Delay; since > 0 {
				want = f.step(since)
			}
			if !(math.Abs(got-want)+math.Abs(y[0]-3*want) < 1e-6) {
				t.Fatalf("%s at %d: step %v and simulator %v, want %v", name, k, got, y[0]/3, want)
			}
			sim.Step(y, []float64{1, 9, 2})
		}
	}
}

func TestAtIsTheTransformOfThePulseResponse(t *testing.T) {
	z := cmplx.Rect(1.1, 0.4)
	for name, f := range forms {
		s, y, u := f.g.Sample(0.5), make([]float64, 400), make([]float64, 400)
		u[0] = 1
		s.Filter(y, u)
		var want complex128
		for k, v := range y {
			want += complex(v, 0) * cmplx.Pow(z, complex(-float64(k), 0))
		}
		if got := s.At(z); !(cmplx.Abs(got-want) < 1e-9) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func TestFromStateSpace(t *testing.T) {
	g := FromStateSpace(mat.NewDense(2, 2, []float64{-1, 0, 1, -2}), mat.NewDense(2, 2, []float64{1, 0, 0, 1}),
		mat.NewDense(2, 2, []float64{1, 0, 0, 1}), mat.NewDense(2, 2, []float64{0, 0, 0, 3}))
	s := complex(0.3, 0.7)
	for k, want := range []complex128{1 / (s + 1), 0, 1 / (s + 1) / (s + 2), 1/(s+2) + 3} {
		if got := g[k/2][k%2].At(s); !(cmplx.Abs(got-want) < 1e-12) {
			t.Errorf("element %d: got %v, want %v", k, got, want)
		}
	}
}

func TestFigures(t *testing.T) {
	if g := Lag(2, 3, 10); g.Gain() != 2 || g.ResidenceTime() != 13 || math.Abs(g.SettlingTime()-3-10*math.Log(20)) > 0.2 {
		t.Errorf("gain %v, residence time %v, settling time %v", g.Gain(), g.ResidenceTime(), g.SettlingTime())
	}
	if g := forms["integrator"].g; !g.Integrating() || !g.Stable() || g.Mul(g).Stable() || Lag(1, 0, -1).Stable() {
		t.Error("only a single integrator may count as stable")
	}
}

func TestOrdersThatAreAcceptedAreAccurate(t *testing.T) {
	lags := func(n int) Model {
		return Matrix{{Lag(1, 0, slices.Repeat([]float64{10}, n)...)}}.Model([]string{"u"}, []string{"y"})
	}
	highest := lags(mostOrder)
	if gain := cmplx.Abs(highest.Elements[0].Sample(0.2).At(cmplx.Rect(1, 1e-6))); highest.Validate() != nil || math.Abs(gain-1) > 1e-4 {
		t.Errorf("the highest order has the gain %v, and %v", gain, highest.Validate())
	}
	if err := lags(25).Validate(); err == nil || !strings.Contains(err.Error(), "order 25") {
		t.Errorf("order 25 gives %v", err)
	}
}
