package norms

import (
	"math"
	"testing"

	"doublestep/control/lti"
)

// The Hankel norm of exp(−θ·s)/(τ·s + 1) is 1/√(1 + x²), where x·θ/τ + 3·atan(x) = π.
func TestDelayedLagMatchesItsClosedForm(t *testing.T) {
	for _, tau := range []float64{0.01, 1, 3600} {
		for _, delay := range []float64{0, 1e-5, 0.01, 0.3, 1, 5, 100} {
			low, high := 0.0, 2.0
			for range 60 {
				if x := (low + high) / 2; x*delay+3*math.Atan(x) < math.Pi {
					low = x
				} else {
					high = x
				}
			}
			want := Norms{3 / math.Hypot(1, low), 9 * (0.25 + delay/2), 3 / math.Sqrt(2*tau)}
			got, ok := Of(lti.Lag(-3, delay*tau, tau))
			if !ok || math.Abs(got.Hankel/want.Hankel-1) > 3e-4 || math.Abs(got.Participation/want.Participation-1) > 1e-8 || math.Abs(got.H2/want.H2-1) > 1e-8 {
				t.Errorf("lag %g, delay %g lags: got %+v, want %+v", tau, delay, got, want)
			}
		}
	}
}

func TestHigherOrdersMatchTheirImpulseResponses(t *testing.T) {
	for _, g := range []lti.Transfer{
		lti.Lag(2, 4, 30, 30, 1),
		{Num: []float64{-12, 1}, Den: []float64{750, 65, 1}, Delay: 4},
		{Num: []float64{0, 1, 0}, Den: []float64{0, 25, 2, 1, 0}},
	} {
		const dt = 0.01
		var energy, moment float64
		y := g.Step(dt, 60_000)
		for k := range y[1:] {
			h := (y[k+1] - y[k]) / dt
			energy, moment = energy+h*h*dt, moment+(float64(k)+0.5)*dt*h*h*dt
		}
		got, ok := Of(g)
		if !ok || math.Abs(got.H2*got.H2/energy-1) > 1e-4 || math.Abs(got.Participation/moment-1) > 1e-4 || got.Hankel*got.Hankel > moment {
			t.Errorf("%v: got %+v, want an energy of %g and a moment of %g", g, got, energy, moment)
		}
	}
}

func TestFeedThroughIsLeftOut(t *testing.T) {
	// (3·s + 1)/(s + 1) is 3 − 2/(s + 1).
	if got, ok := Of(lti.Transfer{Num: []float64{3, 1}, Den: []float64{1, 1}}); !ok || math.Abs(got.Hankel-1) > 1e-9 {
		t.Errorf("got %+v", got)
	}
	if got, ok := Of(lti.Lag(5, 2)); !ok || got != (Norms{}) {
		t.Errorf("a pure gain has %+v", got)
	}
}

func TestWhatDoesNotSettleHasNoNorms(t *testing.T) {
	for _, den := range [][]float64{{1, 0}, {1, -1}, {1, 0, 1}} {
		if got, ok := Of(lti.Transfer{Num: []float64{1}, Den: den}); ok {
			t.Errorf("%v has %+v", den, got)
		}
	}
}
