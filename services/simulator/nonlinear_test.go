package simulator

import (
	"math"
	"slices"
	"testing"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

func builtin(t *testing.T, name string, conditions ...Condition) Spec {
	t.Helper()
	s, err := Builtin(name)
	if err == nil {
		s, err = s.Under(conditions...)
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// noiseless takes the noise and the drift off s.
func noiseless(s Spec) Spec {
	s.Outputs = slices.Clone(s.Outputs)
	for i := range s.Outputs {
		s.Outputs[i].Noise, s.Outputs[i].Drift = 0, 0
	}
	return s
}

// near holds each value to within a share of the one wanted.
func near(t *testing.T, what string, share float64, got []float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(g, w float64) bool { return math.Abs(g-w) <= share*math.Abs(w) }) {
		t.Errorf("%s: got %.6g, want %.6g", what, got, want)
	}
}

func gains(g lti.Matrix) []float64 {
	var all []float64
	for _, element := range slices.Concat(g...) {
		all = append(all, element.Gain())
	}
	return all
}

// realRoots returns the real parts of p's roots, in rising order.
func realRoots(p []float64) []float64 {
	var parts []float64
	for _, root := range lti.Roots(p) {
		parts = append(parts, real(root))
	}
	slices.Sort(parts)
	return parts
}

func TestNonlinearPlantsRestAtTheirOperatingPoints(t *testing.T) {
	for _, s := range Nonlinear() {
		p := NewPlant(noiseless(s), 1)
		for range 500 {
			p.Step()
		}
		if !(p.Peak < 1e-6) {
			t.Errorf("%s moved by %g of a limit", s.Name, p.Peak)
		}
		file, _ := s.PlantFile().WithDefaults()
		if err := s.G.Model(file.InputNames(), file.OutputNames()).Validate(); err != nil {
			t.Errorf("%s: %v", s.Name, err)
		}
		if ratio := s.StepTime / s.G.SettlingTime(); ratio < 0.7 || ratio > 1.5 {
			t.Errorf("%s has a step time of %g s, and settles in %g s", s.Name, s.StepTime, s.G.SettlingTime())
		}
	}
}

// departure returns how far the plant's response to a step of input j is from G's, over the latter's size, for the worst output.
func departure(s Spec, j int, step float64) float64 {
	n, p := int(2*s.StepTime/s.Sample), NewPlant(noiseless(s), 1)
	p.U[j] += step
	var readings [][]float64
	for range n {
		readings = append(readings, slices.Clone(p.Y))
		p.Step()
	}
	worst := 0.0
	for i, out := range s.Outputs {
		missed, size := 0.0, 0.0
		for k, y := range s.G[i][j].Step(s.Sample, n) {
			missed, size = max(missed, math.Abs(readings[k][i]-out.Value-step*y)), max(size, math.Abs(step*y))
		}
		if missed != 0 { // some inputs do not reach some outputs
			worst = max(worst, missed/size)
		}
	}
	return worst
}

func TestTheLinearisationHoldsForSmallStepsAndNotForLargeOnes(t *testing.T) {
	for _, s := range Nonlinear() {
		large := 0.0
		for j, in := range s.Inputs {
			if small := departure(s, j, in.MaxStep/1000); !(small < 0.002) {
				t.Errorf("%s: a small step of %s is %.2g off", s.Name, in.Name, small)
			}
			large = max(large, departure(s, j, in.MaxStep))
		}
		if large < 0.02 {
			t.Errorf("%s: full steps are only %.2g off", s.Name, large)
		}
	}
}

func TestNonlinearPlantsStayFiniteWithTheirInputsAtAnyEnd(t *testing.T) {
	for _, s := range Nonlinear() {
		for corner := range 1 << len(s.Inputs) {
			p := NewPlant(s, 1)
			for j := range p.U {
				p.U[j] = math.Copysign(1e9, float64(corner>>j&1)-0.5)
			}
			for range 300 {
				p.Step()
			}
			if !numeric.Finite(p.Peak) {
				t.Errorf("%s with inputs %g reads %g", s.Name, p.U, p.Y)
			}
		}
	}
}

// The paper gives measured levels and two digits. Its gains are to sensors of 0.5 V/cm.
func TestQuadrupleTankIsAsPublished(t *testing.T) {
	for name, want := range map[string]struct{ levels, gains, lags, zeros []float64 }{
		"quadruple-tank":     {[]float64{12.4, 12.7}, []float64{5.2, 3, 2.8, 5.6}, []float64{23, 62, 30, 90}, []float64{-0.060, -0.018}},
		"quadruple-tank-nmp": {[]float64{12.6, 13}, []float64{3, 5, 5, 3.2}, []float64{39, 63, 56, 91}, []float64{-0.057, 0.013}},
	} {
		s := builtin(t, name)
		g := s.G
		near(t, name+" levels", 0.02, s.balances.x[:2], want.levels...)
		near(t, name+" gains", 0.04, gains(g), want.gains...)
		var lags []float64
		for _, pole := range slices.Concat(realRoots(g[0][1].Den), realRoots(g[1][0].Den)) {
			lags = append(lags, -1/pole)
		}
		near(t, name+" time constants", 0.06, lags, want.lags...)
		// The determinant is 0 where (1 + T3·s)(1 + T4·s) is the cross gains over the direct ones.
		zeros := lti.Lag(1, 0, lags[0], lags[2]).Den
		zeros[2] -= g[0][1].Gain() * g[1][0].Gain() / (g[0][0].Gain() * g[1][1].Gain())
		near(t, name+" zeros", 0.06, realRoots(zeros), want.zeros...)
	}
}

func TestEvaporatorIsAsPublished(t *testing.T) {
	s := builtin(t, "evaporator")
	near(t, "states and inputs", 2e-4, slices.Concat(s.balances.x, s.balances.u), 1, 25, 50.5, 2, 194.7, 208)
	// The composition is the feed's solids over the product flow, and a kg/min more of that empties 20 kg/m.
	near(t, "composition by product flow", 1e-6, []float64{s.G[1][0].Gain(), s.G[1][0].ResidenceTime()}, -12.5, 600)
	for i, row := range s.G {
		if row[0].Integrating() != (i == 0) {
			t.Errorf("%s by product flow is %v", s.Outputs[i].Name, row[0])
		}
	}
}

func TestBoilerTurbineIsAsPublished(t *testing.T) {
	s := builtin(t, "boiler-turbine")
	near(t, "states and inputs", 2e-3, slices.Concat(s.balances.x, s.balances.u), 108, 66.65, 428, 0.34, 0.69, 0.436)
	if level := s.Outputs[2].Value; math.Abs(level) > 0.005 {
		t.Errorf("the level is %g m from normal", level)
	}
	// More steam swells the level before it empties the drum, and more feedwater shrinks it before it fills it.
	for j, first := range map[int]float64{1: 1, 2: -1} {
		if g := s.G[2][j]; !g.Integrating() || first*g.Step(1, 2)[1] <= 0 {
			t.Errorf("the level by %s is %v", s.Inputs[j].Name, g)
		}
	}
	if steam, feedwater := s.G[2][1].Gain(), s.G[2][2].Gain(); steam >= 0 || feedwater <= 0 {
		t.Errorf("the level's slopes are %g by steam and %g by feedwater", steam, feedwater)
	}
}

func TestVanDeVusseIsAsPublished(t *testing.T) {
	near(t, "Chen's steady state", 1e-3, vanDeVusseBalances(104.9, 14.19, -1113.5).x, 2.1402, 1.0903, 114.19, 112.91)
	s := builtin(t, "van-de-vusse")
	near(t, "Klatt and Engell's steady state", 1e-3, s.balances.x, 1.235, 0.9, 134.14, 128.95)
	if g := s.G[0][0]; g.Gain() <= 0 || slices.Min(g.Step(s.Sample, 10)) > -0.05*g.Gain() {
		t.Errorf("the product has no inverse response to the feed: %.3g", g.Step(s.Sample, 10))
	}
}

func TestColumnAIsAsPublished(t *testing.T) {
	s := builtin(t, "column-a")
	near(t, "purities", 1e-4, []float64{s.Outputs[0].Value, s.Outputs[1].Value}, 99, 1)
	near(t, "gains", 0.005, gains(s.G), 87.8, -86.4, 108.2, -109.6)
	near(t, "dominant time constant", 0.001, []float64{-1 / slices.Max(realRoots(s.G[0][0].Den)) / 60}, 193.9)
}
