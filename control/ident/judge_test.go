package ident

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
)

var plain = lti.Lag(2, 6, 25)

func noisy(r *rand.Rand, data Data) Data {
	for _, y := range data.Segments[0].Y {
		disturb(r, y, 0.9, 0.02)
		disturb(r, y, 0, 0.02)
	}
	return data
}

// staircase returns steps of many sizes.
func staircase(r *rand.Rand, n int) []float64 {
	u := make([]float64, n)
	for k := 40; k < n; k++ {
		if u[k] = u[k-1]; k%70 == 40 {
			u[k] = min(max(u[k]+0.6*r.NormFloat64(), -1), 1)
		}
	}
	return u
}

// through returns a log of plain behind a flawed valve.
func through(r *rand.Rand, v valve) Data {
	u := staircase(r, 2000)
	data := noisy(r, respond(lti.Matrix{{plain}}, v.positions([][]float64{u})[0]))
	data.Segments[0].U[0] = u
	return data
}

func TestEachFaultOfTheDataIsNamed(t *testing.T) {
	sound := func(r *rand.Rand) Data { return noisy(r, respond(lti.Matrix{{plain}}, staircase(r, 2000))) }
	two := lti.Matrix{{plain, lti.Lag(-1, 3, 15)}}
	for _, c := range []struct {
		says    string
		trusted bool
		log     func(r *rand.Rand) Data
	}{
		{"", true, sound},
		{"", true, func(r *rand.Rand) Data { // an input that wanders is not thereby under feedback
			u := make([]float64, 2000)
			disturb(r, u, 0.95, 1)
			return noisy(r, respond(lti.Matrix{{plain}}, u))
		}},
		{"", true, func(r *rand.Rand) Data { // nor is a coarse sensor compressed
			data := sound(r)
			for k, v := range data.Segments[0].Y[0] {
				data.Segments[0].Y[0][k] = math.Round(v/0.1) * 0.1
			}
			return data
		}},
		{`"u2" hardly moved`, false, func(r *rand.Rand) Data {
			small := binary(r, 1000, 50)
			floats.Scale(0.002, small)
			return noisy(r, respond(two, binary(r, 1000, 50), small))
		}},
		{`"u1" and "u2" moved together`, false, func(r *rand.Rand) Data {
			u := binary(r, 1000, 50)
			twin := slices.Clone(u)
			disturb(r, twin, 0.9, 0.02)
			return noisy(r, respond(two, u, twin))
		}},
		{"too short to show the gain", false, func(r *rand.Rand) Data {
			u := append(make([]float64, 60), slices.Repeat([]float64{1}, 200)...)
			return noisy(r, respond(lti.Matrix{{lti.Lag(3, 5, 150)}}, u))
		}},
		{"under feedback", false, func(r *rand.Rand) Data {
			data := respond(lti.Matrix{{plain}}, make([]float64, 2000))
			u, y := data.Segments[0].U[0], data.Segments[0].Y[0]
			disturb(r, y, 0.98, 0.5)
			sim, out, integral := lti.NewSimulator(lti.Matrix{{plain}}, 1), []float64{0}, 0.0
			for k := range u {
				y[k] += out[0]
				integral += (7 - y[k]) / 25
				u[k] = 0.8 * (7 - y[k] + integral)
				sim.Step(out, u[k:k+1])
			}
			return data
		}},
		{"straight lines", false, func(r *rand.Rand) Data {
			data := sound(r)
			y := data.Segments[0].Y[0]
			for from, to := 0, 9; to < len(y); from, to = to, to+6+r.IntN(20) {
				floats.Span(y[from:to+1], y[from], y[to])
			}
			return data
		}},
		{"holds until it has changed", false, func(r *rand.Rand) Data {
			data := sound(r)
			y := data.Segments[0].Y[0]
			for k := 1; k < len(y); k++ {
				if math.Abs(y[k]-y[k-1]) < 0.15 {
					y[k] = y[k-1]
				}
			}
			return data
		}},
		{"shows backlash of about 0.", false, func(r *rand.Rand) Data { return through(r, valve{Valve: Valve{Backlash: 0.3}}) }},
		{"shows stiction of about 0.", false, func(r *rand.Rand) Data { return through(r, valve{Valve: Valve{Stiction: 0.45}}) }},
		{"changes with its value", true, func(r *rand.Rand) Data { return through(r, valve{curve: 0.25}) }},
	} {
		for seed := range uint64(3) {
			result := fit(t, c.log(rand.New(rand.NewPCG(seed, 7))), Options{Logged: true})
			said := strings.Join(result.Warnings, "\n")
			if result.Trusted != c.trusted || !strings.Contains(said, c.says) || c.says == "" && said != "" {
				t.Errorf("seed %d: want trusted %v and %q, got %v and %q", seed, c.trusted, c.says, result.Trusted, said)
			}
		}
	}
}

func TestDoubtIsStated(t *testing.T) {
	g, o := lti.Lag(1, 10, 30), Options{Settling: 100}
	if r := fit(t, doubleStep(g, 0.02, 1), o); !r.Trusted || r.Estimates[0].Grade != GradeA || !r.Fits[0].HeldOut {
		t.Errorf("a clear test is doubted: %+v", r)
	}
	if r := fit(t, doubleStep(g, 0.5, 1), o); r.Trusted || r.Estimates[0].Grade < GradeB || !slices.Equal(r.Retest, []string{"u1"}) {
		t.Errorf("a test deep in noise is trusted: %+v", r)
	}
}

func TestTheScoreIsNotOneStepAhead(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 8))
	data := respond(lti.Matrix{{plain}}, binary(r, 3000, 30))
	disturb(r, data.Segments[0].Y[0], 0.998, 3) // easy to predict one step ahead, and not at all from the input
	if got := fit(t, data, Options{Logged: true}); got.Fits[0].Fit > 0.5 || got.Trusted {
		t.Errorf("the fit is %.2f and trusted is %v", got.Fits[0].Fit, got.Trusted)
	}
}

func TestPriors(t *testing.T) {
	g := lti.Lag(1, 10, 30)
	with := func(noise float64, p Prior) Result {
		p.Input, p.Output = "u1", "y1"
		return fit(t, doubleStep(g, noise, 2), Options{Settling: 100, Priors: []Prior{p}})
	}
	for _, wrong := range []Prior{{Gain: -1}, {Sign: -1}} {
		if r := with(0.05, wrong); r.Trusted || !strings.Contains(r.Warnings[0], "sign") {
			t.Errorf("a gain against %+v is trusted: %q", wrong, r.Warnings)
		}
	}
	if gain := with(0.02, Prior{Gain: 2}).Estimates[0].Gain.Value; math.Abs(gain-1) > 0.03 {
		t.Errorf("a wrong prior overrules clear data: the gain is %.3f", gain)
	}
	alone, helped := with(2, Prior{}).Estimates[0], with(2, Prior{Gain: 1.1, ResidenceTime: 45}).Estimates[0]
	if alone.Grade != GradeD || math.Abs(helped.Gain.Value-1) > 0.3 {
		t.Errorf("deep in noise the data alone give %+v, and with a prior %+v", alone, helped)
	}
}

func TestBadDataAreRefusedOrDoubted(t *testing.T) {
	spoil := func(change func(*Data)) Data {
		data := doubleStep(plain, 0.05, 1)
		change(&data)
		return data
	}
	for says, data := range map[string]Data{
		`"u1" never moves`: spoil(func(d *Data) { clear(d.Segments[0].U[0]) }),
		"not a number":     spoil(func(d *Data) { d.Segments[0].U[0][9] = math.Inf(1) }),
		"equally long":     spoil(func(d *Data) { d.Segments[0].Y[0] = nil }),
		"sample interval":  spoil(func(d *Data) { d.Sample = 0 }),
	} {
		if _, err := Fit(t.Context(), data, Options{}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("want an error with %q, got %v", says, err)
		}
	}
	for name, data := range map[string]Data{
		"constant":    spoil(func(d *Data) { clear(d.Segments[0].Y[0]) }),
		"no readings": spoil(func(d *Data) { floats.Scale(math.NaN(), d.Segments[0].Y[0]) }),
		"huge":        spoil(func(d *Data) { floats.Scale(1e300, d.Segments[0].Y[0]) }),
		"three rows":  respond(lti.Matrix{{plain}}, []float64{0, 1, 1}),
		"two rows":    respond(lti.Matrix{{plain}}, []float64{0, 1}),
	} {
		if fit(t, data, Options{Logged: true, Method: automatic}).Trusted {
			t.Errorf("%s: trusted", name)
		}
	}
}

func TestEveryMethodIsScoredOrSaysWhatItNeeds(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 9))
	data := noisy(r, respond(lti.Matrix{{plain}}, append(make([]float64, 60), slices.Concat(slices.Repeat([]float64{1}, 150), binary(r, 900, 60))...)))
	for _, m := range Methods() {
		result, err := Fit(t.Context(), data, Options{Logged: true, Method: m.Name})
		if err != nil {
			if m.Name != "sine" && m.Name != "pulse" {
				t.Error(err)
			}
			continue
		}
		// A method that does not suit may miss, but its interval must then own up to it.
		gain := result.Estimates[0].Gain
		if gain.Low > 2.01 || gain.High < 1.99 || result.Trusted && (math.Abs(gain.Value-2) > 0.4 || result.Fits[0].Fit < 0.8) {
			t.Errorf("%s: gain %+v, fit %+v", m.Name, gain, result.Fits)
		}
		if general := slices.Contains(rivals, m.Name); general && (!result.Trusted || !result.Fits[0].HeldOut) {
			t.Errorf("%s: %+v %q", m.Name, result.Fits, result.Warnings)
		}
	}
}

func TestAMeasuredDisturbanceIsFittedAndKeptApart(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 10))
	load := make([]float64, 800)
	disturb(r, load, 0.98, 2)
	data := noisy(r, respond(lti.Matrix{{lti.Lag(-1, 3, 15), plain}}, load, binary(r, 800, 60)))
	result := fit(t, data, Options{Logged: true, Disturbances: []string{"u1"}})
	if !slices.Equal(result.Model.Inputs, []string{"u2"}) || len(result.Estimates) != 1 || !result.Trusted ||
		math.Abs(result.Model.Elements[0].Gain()-2) > 0.05 || math.Abs(result.Disturbances.Model.Elements[0].Gain()+1) > 0.03 {
		t.Errorf("got %+v and %+v", result, result.Disturbances)
	}
}

func TestAShortRecordKeepsToLeastSquares(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 11))
	u := slices.Concat(make([]float64, 20), slices.Repeat([]float64{1}, 100), slices.Repeat([]float64{0.2}, 80))
	data := respond(lti.Matrix{{lti.Lag(2, 5, 40)}}, u)
	disturb(r, data.Segments[0].Y[0], 0, 0.15)
	result := fit(t, data, Options{Logged: true, Method: automatic})
	if result.Method != leastSquares || !strings.Contains(result.Notes[0], "under three settling times") {
		t.Errorf("%s: %q", result.Method, result.Notes)
	}
}
