package observer

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"doublestep/control/lti"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s: got %.6g, want %.6g", what, got, want)
	}
}

func roundTrip[M any](t *testing.T, saved M, restore func(M) error) {
	var m M
	text, err := json.Marshal(saved)
	if err := errors.Join(err, json.Unmarshal(text, &m), restore(m)); err != nil {
		t.Fatal(err)
	}
}

func TestALateResultIsComparedWithItsOwnTime(t *testing.T) {
	g := lti.Lag(2, 30, 20)
	settings := SmithSettings{Paths: []lti.Transfer{g}, Oldest: 900}
	p, _ := NewSmith(settings, 1)
	truth, prompt := g.Step(1, 200), lti.Lag(2, 0, 20).Step(1, 200)
	for k := range 200 {
		if k > 100 && k < 110 {
			continue
		}
		p.Step(float64(k), []float64{5 + min(float64(k), 1)})
		switch now, ahead := p.Estimates(); {
		case k < 70 && !math.IsNaN(now+ahead):
			t.Fatalf("an estimate of %g before any result", now)
		case k == 70:
			if err := p.Result(80+truth[41], 41); err != nil {
				t.Fatal(err)
			}
			saved := p.Save()
			p, _ = NewSmith(settings, 1)
			roundTrip(t, saved, p.Restore)
		case k > 70:
			near(t, "now", now, 80+truth[k], 2e-3)
			near(t, "ahead", ahead, 80+prompt[k], 2e-3)
		}
	}
	if p.Step(200, []float64{math.NaN()}); func() bool { now, _ := p.Estimates(); return !math.IsNaN(now) }() {
		t.Error("an estimate from a missing signal")
	}
}

func TestResultsAreSmoothedReplacedOrRefused(t *testing.T) {
	p, _ := NewSmith(SmithSettings{Start: new(50.0), Trust: 0.5, Smoothing: 10, Oldest: 100, MaxError: 9}, 1)
	for k := range 5000 {
		p.Step(float64(k), nil)
	}
	for _, r := range []struct {
		value, sampled float64
		refusal        string
	}{
		{52, 4800, "older"}, {52, 5100, "future"}, {520, 4950, "max_error"}, {math.NaN(), 4950, "numbers"},
		{52, 4950, ""}, {60, 4980, ""}, {56, 4980, ""}, {53, 4960, "later sample"},
	} {
		if err := p.Result(r.value, r.sampled); (err == nil) != (r.refusal == "") || err != nil && !strings.Contains(err.Error(), r.refusal) {
			t.Errorf("%v: got %v", r, err)
		}
	}
	p.Step(5009, nil)
	now, _ := p.Estimates()
	near(t, "a time constant after 52, and then half way to 56", now, 54-4/math.E, 1e-9)
	if len(p.memory.Past) > 103 {
		t.Errorf("%d moments are kept", len(p.memory.Past))
	}
}

func reads(i int, x []float64) float64 { return x[i] }

func TestOnARandomWalkTheDoubtIsRiccatis(t *testing.T) {
	k, _ := NewKalman(Model{Advance: func(_, _ []float64) {}, Measure: reads, States: []State{{Doubt: 1, Drift: 1}}, Noise: []float64{2}})
	for range 60 {
		_ = k.Predict(nil)
		k.Correct([]float64{3})
	}
	near(t, "variance", k.Doubt(0)*k.Doubt(0), (math.Sqrt(17)-1)/2, 1e-6)
	k.Correct([]float64{math.NaN()})
	near(t, "estimate", k.Estimate()[0], 3, 1e-6)
	if surprise := k.Correct([]float64{3000}); surprise < 1000 || k.Estimate()[0] > 7 {
		t.Errorf("a spike was a surprise of %g, and left %g", surprise, k.Estimate()[0])
	}
}

func TestTheFilterFindsARateConstantAndItsStepResponse(t *testing.T) {
	advance := Integrate(func(into, x, u []float64) { into[0], into[1] = u[0]-x[1]*x[0], 0 }, 2, 1, 0.05)
	model := Model{advance, reads, []State{{Doubt: 1, Drift: 1e-4}, {Start: 0.2, Doubt: 1, Drift: 1e-3, High: 5}}, []float64{0.02}}
	k, _ := NewKalman(model)
	rng, x, u := rand.New(rand.NewPCG(1, 2)), 1.0, []float64{1}
	for scan := range 1000 {
		u[0] = 1 + float64(scan/100%2)
		x = u[0]/1.5 + (x-u[0]/1.5)*math.Exp(-1.5*0.05)
		if err := k.Predict(u); err != nil {
			t.Fatal(err)
		}
		k.Correct([]float64{x + 0.02*rng.NormFloat64()})
	}
	saved := k.Save()
	k, _ = NewKalman(model)
	roundTrip(t, saved, k.Restore)
	if err := k.Predict([]float64{math.NaN()}); !errors.Is(err, errModel) {
		t.Errorf("a missing input gave %v", err)
	}
	rate := k.Estimate()[1]
	near(t, "rate constant", rate, 1.5, min(0.03, 3*k.Doubt(1)))
	response := make([]float64, 10)
	k.StepResponse(response, 0, 0, 4, u)
	for at, y := range response {
		near(t, "step response", y, (1-math.Exp(-rate*0.2*float64(at)))/rate, 1e-5)
	}
	if n := testing.AllocsPerRun(3, func() { _ = k.Predict(u); k.Correct(u) }); n > 0 {
		t.Errorf("a scan allocates %v times", n)
	}
}
