package ident

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
)

// doubleStep returns a test of g, with white noise and a drift half as large.
func doubleStep(g lti.Transfer, noise float64, seed uint64) Data {
	r := rand.New(rand.NewPCG(seed, 0))
	u := make([]float64, 400)
	for k := 20; k < 220; k++ {
		u[k] = math.Copysign(1, 119.5-float64(k))
	}
	data := respond(lti.Matrix{{g}}, u)
	disturb(r, data.Segments[0].Y[0], 0.99, noise/2)
	disturb(r, data.Segments[0].Y[0], 0, noise)
	return data
}

// respond returns the response of g to the inputs, with offsets on both.
func respond(g lti.Matrix, inputs ...[]float64) Data {
	data, segment := Data{Sample: 1}, Segment{}
	for i, row := range g {
		y := slices.Repeat([]float64{7}, len(inputs[0]))
		for j, e := range row {
			e.Sample(1).Filter(y, inputs[j])
		}
		data.Outputs, segment.Y = append(data.Outputs, fmt.Sprint("y", i+1)), append(segment.Y, y)
	}
	for j, u := range inputs {
		u = slices.Clone(u)
		floats.AddConst(50, u)
		data.Inputs, segment.U = append(data.Inputs, fmt.Sprint("u", j+1)), append(segment.U, u)
	}
	data.Segments = []Segment{segment}
	return data
}

// disturb adds to y noise of some standard deviation that keeps a share of itself from sample to sample.
func disturb(r *rand.Rand, y []float64, keep, deviation float64) {
	v := deviation * r.NormFloat64()
	for k := range y {
		v = keep*v + deviation*math.Sqrt(1-keep*keep)*r.NormFloat64()
		y[k] += v
	}
}

// binary returns n samples that switch between ±1, on average after hold samples.
func binary(r *rand.Rand, n int, hold float64) []float64 {
	u, level := make([]float64, n), math.Copysign(1, r.NormFloat64())
	for k := 5; k < n; k++ {
		if r.Float64() < 1/hold {
			level = -level
		}
		u[k] = level
	}
	return u
}

func fit(t testing.TB, data Data, o Options) Result {
	t.Helper()
	result, err := Fit(t.Context(), data, o)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(result); err != nil {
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
		for _, o := range []Options{{Settling: 100}, {Logged: true}} {
			result := fit(t, doubleStep(g, 0.01, 1), o)
			got := result.Model.Matrix()[0][0]
			if result.Estimates[0].Shape != shape || math.Abs(got.Gain()-g.Gain()) > 0.03*math.Abs(g.Gain()) || math.Abs(got.Delay-g.Delay) > 1 {
				t.Errorf("%s %v was fitted as %s %.4g with %+v", shape, g, result.Estimates[0].Shape, got, o)
			}
		}
	}
}

func TestMomentsAreExactWithoutNoise(t *testing.T) {
	g := fit(t, doubleStep(lti.Lag(2, 12, 25), 0, 0), Options{Method: "moments"}).Model.Elements[0]
	if math.Abs(g.Gain()-2) > 0.02 || math.Abs(g.Den[0]-25) > 0.3 || math.Abs(g.Delay-12) > 0.2 {
		t.Errorf("got %.4g, want a gain of 2, a lag of 25 and a dead time of 12", g.Transfer)
	}
}

// woodBerry has its times in samples of half a minute.
var woodBerry = lti.Matrix{
	{lti.Lag(12.8, 2, 33.4), lti.Lag(-18.9, 6, 42)},
	{lti.Lag(6.6, 14, 21.8), lti.Lag(-19.4, 6, 28.8)},
}

// worstMiss returns the largest relative error of a gain or lag, and the largest error of a dead time.
func worstMiss(got lti.Model, want lti.Matrix) (share, delay float64) {
	for i, row := range got.Matrix() {
		for j, g := range row {
			w := want[i][j]
			share = max(share, math.Abs(g.Gain()/w.Gain()-1), math.Abs((g.ResidenceTime()-g.Delay)/w.Den[0]-1))
			delay = max(delay, math.Abs(g.Delay-w.Delay))
		}
	}
	return share, delay
}

func TestLogWithATransientARampAGapAndAnAnalyser(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 0))
	data := respond(woodBerry, binary(r, 2400, 40), binary(r, 2400, 40))
	whole := data.Segments[0]
	for i, y := range whole.Y {
		disturb(r, y, 0.5, 0.1)
		for k := range y {
			if y[k] += 0.003 * float64(k); i == 1 && k%8 != 0 {
				y[k] = math.NaN()
			}
		}
	}
	data.Segments = nil
	for _, s := range []span{{150, 1200}, {1430, 2400}} {
		data.Segments = append(data.Segments, Segment{
			U: [][]float64{s.of(whole.U[0]), s.of(whole.U[1])}, Y: [][]float64{s.of(whole.Y[0]), s.of(whole.Y[1])},
		})
	}
	result := fit(t, data, Options{Logged: true})
	if share, delay := worstMiss(result.Model, woodBerry); share > 0.03 || delay > 0.5 || !result.Trusted {
		t.Errorf("off by %.3f and by %.2f samples: %.4g %q", share, delay, result.Model.Matrix(), result.Warnings)
	}
}

func TestFeedbackWithOutsideExcitationGivesTheOpenLoopPlant(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 0))
	const n = 900
	setpoints := [][]float64{binary(r, n, 120), binary(r, n, 120)}
	clear(setpoints[0][:30])
	clear(setpoints[1][:30])
	sim, kc, ti := lti.NewSimulator(woodBerry, 1), []float64{0.3, -0.07}, []float64{20, 45}
	var u, y, integral [2]float64
	s := Segment{U: [][]float64{make([]float64, n), make([]float64, n)}, Y: [][]float64{make([]float64, n), make([]float64, n)}}
	disturb(r, s.Y[0], 0.7, 0.02)
	disturb(r, s.Y[1], 0.7, 0.02)
	for k := range n {
		for i := range 2 {
			s.Y[i][k] += y[i]
			e := setpoints[i][k] - s.Y[i][k]
			if k > 0 {
				integral[i] += e / ti[i]
				u[i] = kc[i] * (e + integral[i])
			}
			s.U[i][k] = u[i]
		}
		sim.Step(y[:], u[:])
	}
	data := Data{Inputs: []string{"u1", "u2"}, Outputs: []string{"y1", "y2"}, Sample: 1, Segments: []Segment{s}}
	result := fit(t, data, Options{Settling: 120, ClosedLoop: true})
	if share, delay := worstMiss(result.Model, woodBerry); share > 0.06 || delay > 0.5 || !result.Trusted {
		t.Errorf("off by %.3f and by %.2f samples: %.4g %q", share, delay, result.Model.Matrix(), result.Warnings)
	}
}

// randomPlant returns an n by n plant of lags, S-curves and swings that settle in about 100 samples.
func randomPlant(r *rand.Rand, n int) lti.Matrix {
	g := lti.NewMatrix(n, n)
	for i := range n {
		for j := range n {
			gain, delay, lag := math.Copysign(0.3+r.Float64(), r.NormFloat64()), 15*r.Float64(), 8+20*r.Float64()
			switch g[i][j] = lti.Lag(gain, delay, lag); r.IntN(4) {
			case 0:
				g[i][j] = lti.Lag(gain, delay, lag, lag*(0.2+0.6*r.Float64()))
			case 1:
				g[i][j].Den = []float64{lag * lag / 4, lag * (0.4 + 0.4*r.Float64()), 1}
			}
		}
	}
	return g
}

// randomLog returns a log of g with coloured noise of one of several kinds.
func randomLog(r *rand.Rand, g lti.Matrix, rows int) Data {
	inputs := make([][]float64, len(g))
	for j := range inputs {
		inputs[j] = binary(r, rows, 50)
	}
	data := respond(g, inputs...)
	for _, y := range data.Segments[0].Y {
		size := 0.03 + 0.12*r.Float64()
		disturb(r, y, []float64{0.5, 0.8, 0.95, 0.99}[r.IntN(4)], size)
		disturb(r, y, 0, size*r.Float64())
	}
	return data
}

func TestIntervalsHoldTheTruthAsOftenAsTheySay(t *testing.T) {
	var all, gains, delays float64
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 5))
		g := randomPlant(r, 1+r.IntN(2))
		for k, e := range fit(t, randomLog(r, g, 600+r.IntN(600)), Options{Logged: true}).Estimates {
			truth := g[k/len(g)][k%len(g)]
			if all++; e.Gain.Low <= truth.Gain() && truth.Gain() <= e.Gain.High {
				gains++
			}
			if e.Delay.Low <= truth.Delay && truth.Delay <= e.Delay.High {
				delays++
			}
		}
	}
	t.Logf("of %.0f intervals, %.1f %% hold the gain and %.1f %% the dead time", all, 100*gains/all, 100*delays/all)
	if gains < 0.9*all || gains > 0.99*all || delays < 0.9*all {
		t.Error("that is not about 95 %")
	}
}

func BenchmarkFit15By15(b *testing.B) {
	for _, rows := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(rows, " rows"), func(b *testing.B) {
			r := rand.New(rand.NewPCG(1, 6))
			g := randomPlant(r, 15)
			data, worst := randomLog(r, g, rows), 0.0
			for b.Loop() {
				for k, e := range fit(b, data, Options{Logged: true, Method: automatic}).Estimates {
					worst = max(worst, math.Abs(e.Gain.Value/g[k/15][k%15].Gain()-1))
				}
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys)/1e6, "MB-taken")
			b.ReportMetric(worst, "worst-gain-error")
		})
	}
}

// Panda's table 2.1 has least squares within 3.03 % on the gains and 2.19 % on the
// lags, without noise and with the dead times given.
func TestWoodBerryAsWellAsPanda(t *testing.T) {
	for _, noise := range []float64{0, 0.1} {
		r := rand.New(rand.NewPCG(2, 0))
		data := respond(woodBerry, binary(r, 1500, 20), binary(r, 1500, 20))
		for _, y := range data.Segments[0].Y {
			disturb(r, y, 0, noise)
		}
		share, delay := worstMiss(fit(t, data, Options{Logged: true}).Model, woodBerry)
		if t.Logf("noise %g: gains and lags within %.2g %%, dead times within %.2g samples", noise, 100*share, delay); share > 0.005 || delay > 0.1 {
			t.Fail()
		}
	}
}

// Many elements on a short record absorb the drift, and once left so little of it
// that the intervals were far too narrow.
func TestAShortTestOfManyInputsAllowsForDrift(t *testing.T) {
	var all, held float64
	for seed := range uint64(6) {
		r := rand.New(rand.NewPCG(seed, 12))
		g, inputs := lti.NewMatrix(1, 8), make([][]float64, 8)
		for j := range inputs {
			g[0][j], inputs[j] = lti.Lag(0.1+0.2*r.Float64(), 8*r.Float64(), 15+10*r.Float64()), binary(r, 600, 50)
		}
		data := respond(g, inputs...)
		disturb(r, data.Segments[0].Y[0], 0.986, 0.01)
		disturb(r, data.Segments[0].Y[0], 0, 0.02)
		for j, e := range fit(t, data, Options{Settling: 70}).Estimates {
			if all++; e.Gain.Low <= g[0][j].Gain() && g[0][j].Gain() <= e.Gain.High {
				held++
			}
		}
	}
	if held < 0.88*all {
		t.Errorf("%.0f of %.0f intervals hold the gain", held, all)
	}
}
