package imc

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"doublestep/control/lti"
)

// Wassick's model of the Linde column.
var (
	g11 = lti.Pulse{Num: []float64{0.033, -0.0199, 0.00238, -0.0507}, Den: []float64{1, -0.8267, 0.3882, -0.9664, 0.4814}, Delay: 6}
	g12 = lti.Pulse{Num: []float64{0.10902}, Den: []float64{1, -0.477, 0.388, -0.866}, Delay: 6}
	g21 = lti.Pulse{Num: []float64{0.000159, 0.000218, 0.000146}, Den: []float64{1, -0.588, -0.351, 0.0938}, Delay: 2}
	g22 = lti.Pulse{Num: []float64{-0.00264}, Den: []float64{1, -0.937}, Delay: 1}
)

func near(t *testing.T, what string, got []float64, tolerance float64, want ...float64) {
	t.Helper()
	if len(got) != len(want) || !(floats.Distance(got, want, math.Inf(1)) <= tolerance) {
		t.Errorf("%s: got %.5g, want %.5g", what, got, want)
	}
}

func monic(p lti.Pulse) (num, den []float64) {
	return floats.ScaleTo(slices.Clone(p.Num), 1/p.Den[0], p.Num), floats.ScaleTo(slices.Clone(p.Den), 1/p.Den[0], p.Den)
}

func TestWassicksControllers(t *testing.T) {
	near(t, "G11's gain", []float64{g11.Gain()}, 5e-4, -0.460)
	near(t, "G11's zeros", lti.FromRoots([]complex128{1.370, -0.383 + 0.987i, -0.383 - 0.987i}), 2e-3, floats.ScaleTo(make([]float64, 4), 1/0.033, g11.Num)...)

	factorised, _ := Inverse{Method: Factorised}.of(g11, 60)
	_, den := monic(factorised)
	near(t, "the factorised inverse's poles", den, 2e-3, 1, -0.0465, 0.3937, -0.6517)
	near(t, "its divisor", factorised.Den[:1], 1e-4, -0.0506)

	c, err := New(Design{Loops: []Loop{
		{Input: "reflux", Output: "tray", Interval: 60, Model: g11, Inverse: Inverse{Lag: -60 / math.Log(0.9233)}, Feedforwards: []Feedforward{{"steam", g12}}},
		{Input: "steam", Output: "bottoms", Interval: 480, Model: g22, Feedforwards: []Feedforward{{"reflux", g21}}},
	}}, 60)
	if err != nil {
		t.Fatal(err)
	}
	top, bottom := c.loops[0], c.loops[1]
	near(t, "equation 4.10", slices.Concat(top.inverse.Num, top.inverse.Den), 2e-5, 1, -0.9233, -0.03532)
	near(t, "G_CB, whose pole is fitted", slices.Concat(bottom.inverse.Num, bottom.inverse.Den), 1e-6, 1, -0.937, -0.00264)
	num, den := monic(top.paths[0].compensator)
	near(t, "G_FT", slices.Concat(num, den), 2e-3, 3.087, -2.850, 1, -0.477, 0.388, -0.866)
	num, den = monic(bottom.paths[0].compensator)
	near(t, "G_FB", slices.Concat(num, den), 1e-4, 0.0602, 0.0261, -0.0221, -0.0518, 1, -0.588, -0.351, 0.0938)
	if top.paths[0].compensator.Delay+bottom.paths[0].compensator.Delay != 0 || top.paths[0].averaged || !bottom.paths[0].averaged {
		t.Errorf("neither feedforward should wait, and only the slower should average: %+v", c.loops)
	}
}

func TestThePredictiveInverseAtItsExtremes(t *testing.T) {
	g := lti.Lag(2, 3, 10).Pulse(1)
	exact, _ := Inverse{Method: Factorised}.of(g, 1)
	free, err := Inverse{Method: Predictive, Horizon: 5, Moves: 5, Suppression: 1e-12}.of(g, 1)
	if near(t, "free moves", free.Step(20), 1e-6, exact.Step(20)...); err != nil {
		t.Error(err)
	}
	single, _ := Inverse{Method: Predictive, Horizon: 4000, Moves: 1, Suppression: 1e-12}.of(g11, 1)
	near(t, "one move for a long horizon", single.Step(3), 0.02, slices.Repeat([]float64{1 / g11.Gain()}, 3)...)
	if _, err := (Inverse{Method: Predictive, Horizon: 4, Moves: 4, Suppression: 1e-12}).of(g11, 1); err == nil {
		t.Error("the exact inverse of an inverse response was taken for stable")
	}
}

// rig is a controller on a plant that is scanned every second, with loop k on element (k, k).
type rig struct {
	*Controller
	plant        *lti.Simulator
	u, y, offset []float64
}

func designFor(g lti.Matrix, filter float64, intervals ...float64) (d Design) {
	names := []string{"a", "b", "c"}
	for k, row := range g {
		l := Loop{Input: names[k], Output: strings.ToUpper(names[k]), Interval: intervals[k], Model: row[k].Pulse(intervals[k]), Filter: filter}
		for j, e := range row {
			if j != k {
				l.Feedforwards = append(l.Feedforwards, Feedforward{names[j], e.Pulse(l.Interval)})
			}
		}
		d.Loops = append(d.Loops, l)
	}
	return d
}

func newRig(t *testing.T, d Design, plant lti.Matrix) *rig {
	c, err := New(d, 1)
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{c, lti.NewSimulator(plant, 1), make([]float64, len(plant[0])), make([]float64, len(plant)), make([]float64, len(plant))}
	for k := range c.Loops {
		c.Loops[k].Auto = true
	}
	r.run(1)
	return r
}

// run returns each output after each scan.
func (r *rig) run(scans int) [][]float64 {
	curves := make([][]float64, len(r.y))
	for range scans {
		r.Step(r.u, r.y)
		r.plant.Step(r.y, r.u)
		floats.Add(r.y, r.offset)
		for i, y := range r.y {
			curves[i] = append(curves[i], y)
		}
	}
	return curves
}

var woodBerry = lti.Matrix{
	{lti.Lag(12.8, 1, 16.7), lti.Lag(-18.9, 3, 21)},
	{lti.Lag(6.6, 7, 10.9), lti.Lag(-19.4, 3, 14.4)},
}

func TestOnItsModelALoopFollowsItsFilter(t *testing.T) {
	g := lti.Matrix{{lti.Lag(-2, 4, 10)}}
	r := newRig(t, designFor(g, 6, 1), g)
	r.Loops[0].Setpoint = 1
	near(t, "response", r.run(40)[0], 1e-6, lti.Lag(1, 4, 6).Step(1, 41)[1:]...)
}

// Equations 4.14 and 4.16: with feedforward late by 3 samples, the revised form leaves 1 − q³ of the
// disturbance, and Brosilow's leaves that times what its feedback leaves, 1 − q⁶.
func TestWhatEachFormOfFeedforwardLeaves(t *testing.T) {
	g := lti.Matrix{{lti.Lag(2, 5, 10), lti.Lag(1, 2, 7)}}
	left := g[0][1].Pulse(1).Mul(lti.Pulse{Num: []float64{1, 0, 0, -1}, Den: []float64{1}})
	for form, want := range map[Form]lti.Pulse{Revised: left, Brosilow: left.Mul(lti.Pulse{Num: []float64{1, 0, 0, 0, 0, 0, -1}, Den: []float64{1}})} {
		d := designFor(g, 0, 1)
		d.Form = form
		r := newRig(t, d, g)
		r.u[1] = 1
		near(t, string(form), r.run(50)[0], 1e-6, want.Step(51)[1:]...)
	}
}

func TestDecouplingCutsTheUpsetOfTheOtherOutput(t *testing.T) {
	for _, slow := range []float64{1, 3} {
		upset := map[Decoupling]float64{}
		for _, decoupling := range []Decoupling{Independent, Simplified, Critical} {
			d := designFor(woodBerry, 8, 1, slow)
			d.Decoupling = decoupling
			r := newRig(t, d, woodBerry)
			r.Loops[0].Setpoint = 1
			curves := r.run(600)
			upset[decoupling] = floats.Norm(curves[1], 1)
			near(t, string(decoupling), r.y, 1e-3, 1, 0)
			if decoupling == Critical && slow == 1 {
				near(t, "the stepped output", curves[0][:60], 1e-6, lti.Lag(1, 1, 8).Step(1, 61)[1:]...)
			}
		}
		if max(upset[Simplified], upset[Critical]) > upset[Independent]/5 {
			t.Errorf("with the second loop every %g scans: %v", slow, upset)
		}
	}
}

func TestEveryDesignLeavesNoOffsetOnAnotherPlant(t *testing.T) {
	plant := lti.Matrix{{lti.Lag(15, 2, 14, 1), lti.Lag(-17, 3, 24)}, {lti.Lag(6, 8, 10), lti.Lag(-22, 4, 13)}}
	for _, method := range []Method{Factorised, Predictive, Reduced} {
		for _, form := range []Form{Revised, Brosilow} {
			for _, decoupling := range []Decoupling{Simplified, Critical} {
				d := designFor(woodBerry, 12, 1, 2)
				d.Form, d.Decoupling, d.Loops[0].Inverse.Method, d.Loops[1].Inverse.Method = form, decoupling, method, method
				r := newRig(t, d, plant)
				r.Loops[0].Setpoint, r.Loops[0].High, r.offset[1] = 1, 0.05, 0.5
				if r.run(900); r.u[0] != 0.05 || !r.Loops[0].AtHigh || math.Abs(r.y[1]) > 1e-3 {
					t.Errorf("%s %s %s at a limit: inputs %v, outputs %v", method, form, decoupling, r.u, r.y)
				}
				r.Loops[0].High, r.Loops[0].MaxRate = 9, 0.002
				curves := r.run(900)
				if near(t, "outputs", r.y, 1e-3, 1, 0); floats.Max(curves[0]) > 1.1 {
					t.Errorf("%s %s %s wound up to %.3g", method, form, decoupling, floats.Max(curves[0]))
				}
			}
		}
	}
}

func TestModesAndMissingReadingsDoNotBump(t *testing.T) {
	r := newRig(t, designFor(woodBerry, 8, 1, 1), woodBerry)
	r.Loops[0].Auto, r.Loops[1].Auto, r.u[0] = false, false, 0.3
	r.run(10)
	r.Loops[0].Auto, r.Loops[1].Auto, r.Loops[1].Setpoint = true, true, 2
	r.run(1)
	near(t, "on going to auto", r.u, 1e-12, 0.3, 0)
	r.run(5)
	held := r.u[1]
	r.y[1], r.offset[1] = math.NaN(), math.NaN()
	if r.run(5); r.u[1] != held || !errors.Is(r.Loops[1].Alarm, errReading) || r.Loops[0].Alarm != nil {
		t.Errorf("without a reading: inputs %v, loops %+v", r.u, r.Loops)
	}
	r.offset[1] = 0
	r.run(2)
	near(t, "with it back", r.u[1:], 1e-12, held)
	r.run(400)
	near(t, "outputs", r.y, 1e-4, 0, 2)
	if n := testing.AllocsPerRun(5, func() { r.Step(r.u, r.y) }); n > 0 {
		t.Errorf("a step allocates %v times", n)
	}
}

func TestRestoredItMakesTheSameMoves(t *testing.T) {
	d := designFor(woodBerry, 8, 1, 4)
	a, b := newRig(t, d, woodBerry), newRig(t, d, woodBerry)
	a.Loops[0].Setpoint, b.Loops[0].Setpoint = 1, 1
	a.run(10)
	b.run(10)
	var m Memory
	text, err := json.Marshal(b.Save())
	b.Controller, _ = New(d, 1)
	if err := errors.Join(err, json.Unmarshal(text, &m), b.Restore(m)); err != nil {
		t.Fatal(err)
	}
	copy(b.Loops, a.Loops)
	near(t, "outputs", b.run(30)[1], 0, a.run(30)[1]...)
	if other, _ := New(designFor(woodBerry, 8, 1, 1), 1); other.Restore(m) == nil {
		t.Error("another design took the memory")
	}
}

func TestBadDesignsAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Loop){
		"whole number":     func(l *Loop) { l.Interval = 1.5 },
		"must settle":      func(l *Loop) { l.Model = lti.Transfer{Num: []float64{1}, Den: []float64{1, 0}}.Pulse(1) },
		"gain must not":    func(l *Loop) { l.Model.Num = []float64{1, -1} },
		"at least 1":       func(l *Loop) { l.Model.Delay = 0 },
		"given twice":      func(l *Loop) { l.Feedforwards[0].From = l.Input },
		"the inverse must": func(l *Loop) { l.Inverse.Method = "exact" },
		"goes with":        func(l *Loop) { l.Inverse.Moves = 3 },
		"filter must":      func(l *Loop) { l.Filter = math.NaN() },
	} {
		d := designFor(woodBerry, 8, 1, 1)
		spoil(&d.Loops[0])
		if _, err := New(d, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
