package interaction

import (
	"math"
	"math/cmplx"
	"testing"

	"doublestep/control/lti"
)

func TestSwappedColumnsSwapTheRelativeGains(t *testing.T) {
	a := Analyse(problem([][]float64{{-18.9, 12.8}, {-19.4, 6.6}}))
	wantNear(t, "RGA", a.RGA, 0.005, -1.01, 2.01, 2.01, -1.01)
	wantNear(t, "whole RGA", a.Whole.RGA, 0.005, -1.01, 2.01, 2.01, -1.01)
	if !samePairs(a.Pairings[0].Pairs, loops(1, 0)) {
		t.Errorf("got %v", a.Pairings)
	}
}

func TestNonSquareRelativeGains(t *testing.T) {
	// For one row, they are each gain's share of the sum of squares.
	wantNear(t, "wide", Analyse(unitScaled(problem([][]float64{{3, -4}}))).Whole.RGA, 1e-6, 0.36, 0.64)
	// The pseudo-inverse is [2 −1 1; −1 2 1]/3.
	wantNear(t, "tall", Analyse(unitScaled(problem([][]float64{{1, 0}, {0, 1}, {1, 1}}))).Whole.RGA, 1e-6, 2./3, 0, 0, 2./3, 1./3, 1./3)
	// Of rank 1, it is the transpose over the sum of squares.
	wantNear(t, "singular", Analyse(unitScaled(problem([][]float64{{1, 2}, {2, 4}}))).Whole.RGA, 1e-6, 0.04, 0.16, 0.16, 0.64)
}

func TestIntegratingRelativeGainsAreTheLimit(t *testing.T) {
	lag := func(gain float64) lti.Transfer { return lti.Lag(gain, 1, 10) }
	a := Analyse(problemOf(lti.Matrix{{lag(2), lag(1)}, {ramp(0.01), ramp(-0.02)}}))
	wantNear(t, "a row that ramps", a.RGA, 1e-9, 0.8, 0.2, 0.2, 0.8)
	wantNear(t, "its limit", a.Whole.RGA, 1e-6, 0.8, 0.2, 0.2, 0.8)
	if a.Whole.Horizon == 0 || a.Whole.Gramians == nil {
		t.Errorf("got %+v", a.Whole)
	}
	a = Analyse(problemOf(lti.Matrix{{lag(2), ramp(0.1)}, {lag(1), lag(3)}}))
	wantNear(t, "one element that ramps", a.Whole.RGA, 1e-5, 0, 1, 1, 0)
	if !samePairs(a.Pairings[0].Pairs, loops(1, 0)) {
		t.Errorf("got %v", a.Pairings)
	}
}

func TestSingularValuesAreAsPublishedInAnyUnits(t *testing.T) {
	p := problem([][]float64{{0.7778 * 100, -0.3889 * 100 / 5}, {1, 1.0 / 5}})
	p.InputScales, p.OutputScales = []float64{1, 5}, []float64{100, 1}
	d := Analyse(p).Whole.Directions
	wantNear(t, "values", [][]float64{d.Values, {d.Condition, d.Morari}, d.Hardest}, 2e-4, 1.4531, 0.8029, 1.4531/0.8029, 0.8029, 0.9612, -0.2758)
	wantSaid(t, []string{d.Text}, `raise "y0" while lowering "y1"`)
}

func TestWoodBerryGramians(t *testing.T) {
	g := Analyse(woodBerry(0)).Whole.Gramians
	wantNear(t, "Hankel", g.Hankel, 1e-4, 0.2218, 0.3276, 0.1144, 0.3362)
	wantNear(t, "participation", g.Participation, 1e-4, 0.1741, 0.3796, 0.0463, 0.4000)

	var participation, h2 []float64
	var sumP, sumH float64
	for _, e := range woodBerry(1).Model.Elements {
		k, tau := math.Abs(e.Gain()), e.Den[0]
		p, h := k*k*(0.25+e.Delay/tau/2), k/math.Sqrt(2*tau)
		participation, h2, sumP, sumH = append(participation, p), append(h2, h), sumP+p, sumH+h
	}
	for k := range h2 {
		participation[k], h2[k] = participation[k]/sumP, h2[k]/sumH
	}
	a := Analyse(woodBerry(1))
	wantNear(t, "participation with dead time", a.Whole.Gramians.Participation, 1e-6, participation...)
	wantNear(t, "H2", a.Whole.Gramians.H2, 1e-6, h2...)
	wantNear(t, "coverage", [][]float64{{a.Best.Coverage.Participation}}, 1e-5, participation[0]+participation[3])
}

func TestGramiansNameAPairingThatCoversMore(t *testing.T) {
	a, err := Assess(unitScaled(problem([][]float64{{1, 2}, {-2, 1}})), loops(0, 1))
	if err != nil || !samePairs(a.Coverage.Rival, loops(1, 0)) {
		t.Errorf("got %+v, %v", a.Coverage, err)
	}
}

func TestUnstableModelIsSaidToBe(t *testing.T) {
	a := Analyse(problemOf(lti.Matrix{{lti.Lag(1, 1, -10)}}))
	wantSaid(t, a.Findings, `"y0" is unstable`)
	if a.Whole.Gramians != nil {
		t.Errorf("got %+v", a.Whole.Gramians)
	}
}

func TestCurvesOfTwoLoopsMatchTheirFormulas(t *testing.T) {
	p := woodBerry(1)
	c, err := Sweep(p, loops(0, 1))
	if err != nil || len(c.Frequencies) < 100 {
		t.Fatal(len(c.Frequencies), err)
	}
	g := p.Model.Matrix()
	for at, w := range c.Frequencies {
		s := complex(0, w)
		g00, g01, g10, g11 := g[0][0].At(s), g[0][1].At(s), g[1][0].At(s), g[1][1].At(s)
		det := g00*g11 - g01*g10
		lambda, inverse := g00*g11/det, -g01/det
		got := [][]float64{
			{c.RGA[0][0][at].Re, c.RGA[0][0][at].Im, c.Inverse.Elements[0][1][at].Re, c.Direct.Elements[1][0][at].Im},
			{c.Direct.RowRadii[0][at], c.Direct.ColumnRadii[0][at], c.Inverse.RowRadii[0][at]},
			{c.Singular[0][at] * c.Singular[1][at]},
		}
		wantNear(t, "curves", got, 1e-9, real(lambda), imag(lambda), real(inverse), imag(g10), cmplx.Abs(g01), cmplx.Abs(g10), cmplx.Abs(inverse), cmplx.Abs(det))
	}
}

// Panda's section 6.4, with the sign that agrees with its printed inverse.
func TestBoilerInverseNyquistArray(t *testing.T) {
	p := unitScaled(problemOf(lti.Matrix{{lti.Lag(-1, 2, 10), lti.Lag(-1, 0, 10)}, {{}, lti.Lag(1, 10, 60)}}))
	const w = 0.1
	c, err := Sweep(p, loops(0, 1), 0, w)
	if err != nil {
		t.Fatal(err)
	}
	first := c.Inverse.Elements[0][0]
	wantNear(t, "first element", [][]float64{{first[0].Re, first[1].Re, first[1].Im}}, 1e-9,
		-1, 10*w*math.Sin(2*w)-math.Cos(2*w), -10*w*math.Cos(2*w)-math.Sin(2*w))
	wantNear(t, "radii", c.Inverse.RowRadii, 1e-9, 1, math.Hypot(1, 60*w), 0, 0)
}

func TestSweepRefusesWhatItCannotDraw(t *testing.T) {
	for name, sweep := range map[string]func() (Curves, error){
		"no pairs":          func() (Curves, error) { return Sweep(woodBerry(1), nil) },
		"unknown input":     func() (Curves, error) { return Sweep(woodBerry(1), loops(0, 2)) },
		"an input twice":    func() (Curves, error) { return Sweep(woodBerry(1), loops(0, 0)) },
		"missing frequency": func() (Curves, error) { return Sweep(woodBerry(1), loops(0, 1), math.NaN()) },
		"at a pole":         func() (Curves, error) { return Sweep(problemOf(lti.Matrix{{ramp(1)}}), loops(0), 0) },
	} {
		if _, err := sweep(); err == nil {
			t.Errorf("%s was taken", name)
		}
	}
}

func TestDominanceOfTwoLoops(t *testing.T) {
	// With like dynamics the ratios are those of the gains, and the best is their geometric mean.
	d := Analyse(unitScaled(problem([][]float64{{2, 4}, {0.125, 1}}))).Best.Dominance
	got := [][]float64{{d.Direct.Rows, d.Direct.Columns, d.Direct.Best}, {d.Inverse.Rows, d.Inverse.Columns, d.Inverse.Best}}
	if wantNear(t, "ratios", got, 1e-5, 2, 4, 0.5, 4, 2, 0.5); !d.Dominant {
		t.Error("not dominant")
	}
	if a, err := Assess(problem([][]float64{{1, 2}, {-2, 1}}), loops(0, 1)); err != nil || a.Dominance.Dominant {
		t.Errorf("got %+v, %v", a.Dominance, err)
	}
}

func TestPairingThatChangesWithFrequencyIsWarnedOf(t *testing.T) {
	// The cross paths are weak but fast.
	own, cross := lti.Lag(1, 1, 100), func(sign float64) lti.Transfer { return lti.Lag(0.8*sign, 1, 2) }
	a := Analyse(problemOf(lti.Matrix{{own, cross(1)}, {cross(-1), own}}))
	d := a.Best.Dynamic
	if !samePairs(a.Pairings[0].Pairs, loops(0, 1)) || !samePairs(d.Rival, loops(1, 0)) {
		t.Fatalf("got %v and %+v", a.Pairings, d)
	}
	// They overtake where 0.8·|100·s + 1| = |2·s + 1|.
	if crossing := math.Sqrt(0.36 / 6396); d.Change < crossing || d.Change > 1.5*crossing {
		t.Errorf("the change is at %g, want just above %g", d.Change, crossing)
	}
	wantSaid(t, a.Findings, "the pairing changes with frequency")
	wantSaid(t, a.Findings, "single loops will not do")

	if a := Analyse(woodBerry(1)); a.Best.Dynamic.Rival != nil || len(a.Findings) > 0 {
		t.Errorf("Wood-Berry has %q", a.Findings)
	}
}
