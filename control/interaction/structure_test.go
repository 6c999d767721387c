package interaction

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"doublestep/control/lti"
	"doublestep/control/numeric"
)

func TestBlocksAndStagesAreFound(t *testing.T) {
	k := [][]float64{
		{1, 0, 0.5, 0, 0.01},
		{0, 1, 0, 0.4, 0},
		{0, 0, 1, 0, 0.3},
		{0, 0.4, 0, 1, 0},
		{0, 0, 0.3, 0.02, 1},
	}
	st := Analyse(unitScaled(problem(k))).Best.Structure
	if want := []Block{{[][]string{{"y2", "y4"}, {"y0"}}}, {[][]string{{"y1", "y3"}}}}; !reflect.DeepEqual(st.Blocks, want) {
		t.Errorf("got %v, want %v", st.Blocks, want)
	}
	if f := st.Feedforwards; len(f) != 1 || f[0].From != "u2" || f[0].To != "u0" || f[0].Gain != -0.5 {
		t.Errorf("got %+v", f)
	}
	if st := Analyse(problem(k)).Best.Structure; len(st.Blocks) != 1 {
		t.Errorf("without scales no gain is known to be small, yet got %v", st.Blocks)
	}
}

func TestWeakCouplingCountsIfItClosesAStrongCircle(t *testing.T) {
	st := Analyse(unitScaled(problem([][]float64{{1, 0.01}, {50, 1}}))).Best.Structure
	if len(st.Blocks) != 1 || len(st.Blocks[0].Stages) != 1 || st.Feedforwards != nil {
		t.Errorf("got %+v", st)
	}
}

func TestFeedforwardCancelsTheCoupling(t *testing.T) {
	inverse := lti.Transfer{Num: []float64{-6, 2}, Den: []float64{20, 1}, Delay: 1}
	for name, c := range map[string]struct {
		own, disturbance lti.Transfer
		// left is the share of the disturbance's peak that may remain.
		left, late float64
	}{
		"first order":      {lti.Lag(2, 3, 20), lti.Lag(-3, 8, 35), 0.002, 0},
		"second order":     {lti.Lag(2, 3, 20, 4), lti.Lag(1, 8, 30, 8), 0.08, 0},
		"too late":         {lti.Lag(2, 6, 20), lti.Lag(1, 2, 30), 0.13, 4},
		"inverse response": {inverse, lti.Lag(1, 10, 30), 0.15, 0},
		"ramps":            {ramp(0.1), ramp(-0.05).Mul(lti.Lag(1, 2, 5)), 0.01, 0},
	} {
		st := Analyse(problemOf(lti.Matrix{{c.own, c.disturbance}, {{}, lti.Lag(1, 1, 10)}})).Best.Structure
		if len(st.Feedforwards) != 1 || st.Feedforwards[0].Late != c.late {
			t.Errorf("%s: got %+v", name, st)
			continue
		}
		upset, correction := c.disturbance.Step(0.1, 3000), c.own.Mul(st.Feedforwards[0].transfer()).Step(0.1, 3000)
		peak, left := 0.0, 0.0
		for at := range upset {
			peak, left = max(peak, math.Abs(upset[at])), max(left, math.Abs(upset[at]+correction[at]))
		}
		if left > c.left*peak || name != "ramps" && math.Abs(left/peak-st.Feedforwards[0].Remains) > 0.01 {
			t.Errorf("%s: %.3f remains with %+v", name, left/peak, st.Feedforwards[0])
		}
	}
}

func TestNoFeedforwardWhereALeadLagWouldNotHelp(t *testing.T) {
	for name, disturbance := range map[string]lti.Transfer{
		"over before the correction": lti.Lag(1, 0, 1),
		"a spike":                    {Num: []float64{10, 0.001}, Den: []float64{10, 1}, Delay: 8},
	} {
		st := Analyse(problemOf(lti.Matrix{{lti.Lag(1, 8, 5), disturbance}, {{}, lti.Lag(1, 1, 10)}})).Best.Structure
		if len(st.Blocks[0].Stages) != 2 || st.Feedforwards != nil {
			t.Errorf("%s: got %+v", name, st)
		}
	}
}

func TestFeedforwardOfFirstOrderPathsIsTheirRatio(t *testing.T) {
	own, disturbance, s := lti.Lag(2, 3, 20), lti.Lag(-3, 8, 35), complex(0, 0.1)
	if f := leadLag(disturbance, own); cmplx.Abs(f.transfer().At(s)+disturbance.At(s)/own.At(s)) > 1e-9 {
		t.Errorf("got %+v", f)
	}
}

func TestCascadeNeedsTheModelToFactorise(t *testing.T) {
	flow, other, vessel := lti.Lag(2, 1, 4), lti.Lag(-1, 0, 6), lti.Lag(0.5, 10, 100)
	for name, c := range map[string]struct {
		g     lti.Matrix
		found bool
	}{
		"in series":          {lti.Matrix{{flow}, {flow.Mul(vessel)}}, true},
		"into a level":       {lti.Matrix{{flow}, {flow.Mul(ramp(0.1))}}, true},
		"two inputs agree":   {lti.Matrix{{flow, other}, {flow.Mul(vessel), other.Mul(vessel)}}, true},
		"two inputs differ":  {lti.Matrix{{flow, other}, {flow.Mul(vessel), other.Mul(lti.Lag(0.5, 0, 2))}}, false},
		"hardly slower":      {lti.Matrix{{flow}, {flow.Mul(lti.Lag(1, 0, 2))}}, false},
		"slow answers first": {lti.Matrix{{lti.Lag(1, 8, 2)}, {lti.Lag(1, 0, 200)}}, false},
	} {
		for _, weights := range [][]float64{{1, 4}, {4, 1}} {
			p := problemOf(c.g)
			p.OutputWeights = weights
			got := Analyse(p).Best.Structure.Cascades
			if (len(got) == 1) != c.found || c.found && (got[0].Inner != "y0" || got[0].Outer != "y1") {
				t.Errorf("%s, weights %v: got %+v", name, weights, got)
			}
		}
	}
}

func TestVerdictFollowsTheInteraction(t *testing.T) {
	// λ = 1/(1 − x²) for cross gains of x.
	for x, want := range map[float64]Grade{0: Fit, 0.3: Fit, 0.8: Coupled, 0.96: Unfit} {
		a := Analyse(problem([][]float64{{1, x}, {x, 1}}))
		if len(a.Outputs) != 2 || a.Best.Verdict.Grade != want || (len(a.Findings) > 0) != (want == Unfit) {
			t.Errorf("cross gains of %g: got %+v and %q", x, a.Best.Verdict, a.Findings)
		}
	}
}

func TestUnsafeSubsetMatchesEveryDeterminant(t *testing.T) {
	const n = 5
	unsafe := 0
	for seed := range uint64(100) {
		k := random(rand.New(rand.NewPCG(seed, 0)), n)
		for i := range n {
			k[i][i] = 0.45
		}
		negative := func(rows []int) bool {
			return mat.Det(mat.NewDense(len(rows), len(rows), slices.Concat(table(len(rows), len(rows), func(a, b int) float64 { return k[rows[a]][rows[b]] })...))) <= 0
		}
		want := false
		for set := 1; set < 1<<n; set++ {
			want = want || negative(slices.DeleteFunc(numeric.Span(0, n), func(i int) bool { return set>>i&1 == 0 }))
		}
		got := newPlant(problem(k)).all().unsafeSubset()
		if (got != nil) != want || got != nil && !negative(got) {
			t.Errorf("seed %d: got %v, want any: %v", seed, got, want)
		}
		if want {
			unsafe++
		}
	}
	if unsafe < 10 || unsafe > 90 {
		t.Errorf("%d of 100 plants are unsafe, which hardly tries both answers", unsafe)
	}
}
