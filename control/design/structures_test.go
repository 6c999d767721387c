package design_test

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"doublestep/control/design"
	"doublestep/control/lti"
	"doublestep/control/multiloop"
	"doublestep/control/numeric"
	"doublestep/control/scheme"
	"doublestep/services/simulator"
)

func proposeAlone(t *testing.T, p design.Problem, method string) design.Proposal {
	t.Helper()
	p.Method, p.Alone = method, true
	proposal, err := design.Propose(p, nil)
	if err != nil || proposal.Comparison != nil {
		t.Fatalf("%s: %v, with %d rows", method, err, len(proposal.Comparison))
	}
	return proposal
}

// A log of one row a minute cannot time a dead time of 50 s. Settings for a scan of 1 s must hold wherever in its interval it is.
func TestSettingsHoldOverTheWholeIntervalOfADeadTime(t *testing.T) {
	for _, method := range []string{"optimised", "dmc", "imc"} {
		p := unitProblem(lti.Matrix{{lti.Lag(2, 20, 120)}}, 1)
		p.Doubt, p.DelayDoubt, p.FittedSample = [][]float64{{0.03}}, [][]float64{{60 / numeric.Z95}}, 60
		proposal := proposeAlone(t, p, method)
		for _, delay := range []float64{0, 50, 80} {
			f, err := design.Judge(unitProblem(lti.Matrix{{lti.Lag(2, delay, 120)}}, 1), proposal.Design)
			if err != nil || f == nil || f.Sensitivity > min(2.4, 1.02*proposal.WorstSensitivity) {
				t.Errorf("%s claims %g, and has %+v with a dead time of %g s: %v", method, proposal.WorstSensitivity, f, delay, err)
			}
		}
	}
}

// The dead time's interval reaches across a scan, where sampling changes most what a hard move does.
func TestATightDMCIsStableOverTheIntervalOfAShortDeadTime(t *testing.T) {
	for _, delay := range []float64{3.6, 3.9} {
		p := unitProblem(lti.Matrix{{lti.Lag(2, delay, 20)}}, 2)
		p.Doubt, p.DelayDoubt, p.Correlations, p.Tightness = [][]float64{{0.028}}, [][]float64{{0.75}}, [][][]float64{{{1}}}, new(0.8)
		proposal := proposeAlone(t, p, "dmc")
		for _, end := range []float64{-0.75 * numeric.Z95, 0.75 * numeric.Z95} {
			if f, err := design.Judge(unitProblem(lti.Matrix{{lti.Lag(2, delay+end, 20)}}, 2), proposal.Design); f == nil || proposal.Sensitivity > 2.2 {
				t.Errorf("tuned to a sensitivity of %g for a dead time of %g s, with %.2g s: %v", proposal.Sensitivity, delay, delay+end, err)
			}
		}
	}
}

func TestARuleThatIgnoresTheIntervalsClaimsNothingOverThem(t *testing.T) {
	p := unitProblem(lti.Matrix{{lti.Lag(2, 10, 120)}}, 1)
	p.DelayDoubt = [][]float64{{60 / numeric.Z95}}
	if proposal, _ := propose(t, p, "simc"); proposal.WorstSensitivity != 0 || !strings.Contains(strings.Join(proposal.Warnings, " "), "unstable on a plant within") {
		t.Errorf("it claims %g, with the warnings %q", proposal.WorstSensitivity, proposal.Warnings)
	}
}

func TestTheDMCOfWoodBerryBeatsThePIDAndIsRecommended(t *testing.T) {
	proposal, row := propose(t, woodBerry(0.5), "dmc")
	pid, f := proposal.Comparison[0].Figures, row.Figures
	if f.Load.IAE > 0.75*pid.Load.IAE || f.Setpoint.IAE > 0.7*pid.Setpoint.IAE || f.Sensitivity > 1.75 || f.ValveNoise > 0.14 || proposal.WorstSensitivity > 2.3 {
		t.Errorf("%+v, at worst %g, against %+v", f, proposal.WorstSensitivity, pid)
	}
	if best := rowOf(proposal, proposal.Recommended).Figures; best.Load.IAE > 0.8*pid.Load.IAE || !strings.Contains(proposal.Recommendation, "method "+proposal.Recommended) {
		t.Errorf("%s is recommended: %s", proposal.Recommended, proposal.Recommendation)
	}
	if alone, _ := propose(t, unitProblem(lti.Matrix{{lti.Lag(1, 5, 20)}}, 1), ""); alone.Recommended != "optimised" || !strings.Contains(alone.Recommendation, "PID is enough") {
		t.Errorf("for one lag %s is recommended: %s", alone.Recommended, alone.Recommendation)
	}
}

func measured(name string, known bool, paths ...lti.Transfer) design.Disturbance {
	return design.Disturbance{Name: name, Paths: paths, Known: slices.Repeat([]bool{known}, len(paths))}
}

// For lags of first order the ideal feedforward is −(3/2)·(20·s + 1)/(30·s + 1)·exp(−8·s).
func TestFeedforwardIsTheIdealWhereThatCanRun(t *testing.T) {
	p := unitProblem(lti.Matrix{{lti.Lag(2, 5, 20)}}, 1)
	p.Disturbances = []design.Disturbance{
		measured("feed", true, lti.Lag(3, 13, 30)), measured("vague", false, lti.Lag(1, 9, 30)),
		measured("idle", true, lti.Transfer{}), measured("sudden", true, lti.Lag(1, 0)),
	}
	proposal, _ := propose(t, p, "")
	if len(proposal.Design.Feedforwards) != 1 {
		t.Fatalf("got %+v", proposal.Design.Feedforwards)
	}
	link, ideal := proposal.Design.Feedforwards[0], multiloop.Link{Gain: -1.5, Initial: -1, Lag: 30, Delay: 8}
	for w := 0.001; w < 0.1; w *= 2 {
		if z := cmplx.Rect(1, w); cmplx.Abs(link.At(z, 1)/ideal.At(z, 1)-1) > 0.06 {
			t.Fatalf("%+v is far from the ideal at %g radians a second", link, w)
		}
	}
	for k, says := range []string{"less error", "not known well enough", "no effect", "would save little"} {
		if f := proposal.Feedforward[k]; f.Used != (k == 0) || f.Used != (f.Remains < 0.1) || !strings.Contains(f.Text, says) {
			t.Errorf("got %+v, want %q", f, says)
		}
	}
	for _, method := range []string{"dmc", "imc"} {
		proposal := proposeAlone(t, p, method)
		if fed := proposal.Design.FedForward(); !slices.Contains(fed, "feed") || slices.Contains(fed, "vague") || proposal.Feedforward[0].Remains > 0.3 {
			t.Errorf("%s feeds %q forward: %+v", method, fed, proposal.Feedforward)
		}
	}
}

// The plant has a spare input, and an output that follows the first input but has no loop.
func TestADMCUsesTheWholePlant(t *testing.T) {
	g := lti.Matrix{{lti.Lag(2, 2, 10), lti.Lag(0.6, 5, 20)}, {lti.Lag(1, 4, 15), {}}}
	p := unitProblem(g, 1)
	p.Method, p.Inputs[1].Value, p.Outputs[1].Limits = "dmc", 0.2, numeric.Range{-1, 1}
	proposal, err := design.Propose(p, design.Pairs(multiloop.Design{Loops: []multiloop.Loop{{Input: "u0", Output: "y0"}}}))
	if err != nil {
		t.Fatal(err)
	}
	wide := scheme.Range{-50, 50}
	running, err := scheme.New(proposal.Design.Blocks, scheme.Plant{
		Interval: 1, Inputs: []scheme.Signal{{Name: "u0", Range: wide}, {Name: "u1", Range: wide}}, Readings: []scheme.Signal{{Name: "y0"}, {Name: "y1"}},
	})
	if err != nil {
		t.Fatal(err)
	}
	sim, u, y, now := lti.NewSimulator(g, 1), make([]float64, 2), make([]float64, 2), 0.0
	hold := func(setpoint float64) (highest float64) {
		for range 6000 {
			for j, v := range running.Step(now, u, y) {
				if !math.IsNaN(v) {
					u[j] = v
				}
			}
			if err := running.Engage(proposal.Design.Stages[0], setpoint); err != nil {
				t.Fatal(err)
			}
			sim.Step(y, u)
			highest, now = max(highest, y[1]), now+1
		}
		return highest
	}
	// The first input alone would take the other output to 1.44.
	if highest := hold(3); highest > 1 || math.Abs(y[0]-3) > 0.06 || u[1] < 1.5 {
		t.Errorf("the outputs end at %g with the inputs at %g, and the second reached %g", y, u, highest)
	}
	if hold(0.5); math.Abs(y[0]-0.5) > 1e-3 || math.Abs(u[1]-0.2) > 0.01 {
		t.Errorf("the outputs end at %g with the inputs at %g, though the second should rest at 0.2", y, u)
	}
}

// An input's standard deviation under white noise is the norm of its response to one wrong reading,
// which for a short integral time is well above the gain at the Nyquist frequency.
func TestValveNoiseIsNeverLessThanWhatTheLoopPasses(t *testing.T) {
	p := unitProblem(lti.Matrix{{lti.Lag(1, 0)}}, 1)
	d := multiloop.Design{Loops: []multiloop.Loop{{Input: "u0", Output: "y0"}}}
	d.Loops[0].Kc, d.Loops[0].Ti = 0.02, 0.04
	squares := 0.0
	simulate(t, p, d, 200, func(at int, loops []multiloop.State, u, y []float64) {
		if loops[0].Auto = true; at == 2 {
			y[0] += p.Outputs[0].Noise
		}
		squares += u[0] * u[0]
	})
	want := math.Sqrt(squares) / p.Inputs[0].MaxStep
	if f, err := design.Judge(p, d); err != nil || f == nil || !(math.Abs(f.ValveNoise/want-1) < 0.02) {
		t.Errorf("got %+v, %v; want a valve noise of %g", f, err, want)
	}
}

// These plants have next to no dead time, so noise or a right-half-plane zero is all that holds the PID back.
func TestTheDMCIsNoWorseThanAPIDThatNoDeadTimeHoldsBack(t *testing.T) {
	for _, name := range []string{"evaporator", "boiler-turbine", "quadruple-tank-nmp"} {
		spec, err := simulator.Builtin(name)
		if err != nil {
			t.Fatal(err)
		}
		p := problemOf(spec)
		pid, err := design.Judge(p, proposeAlone(t, p, "optimised").Design)
		f, fault := design.Judge(p, proposeAlone(t, p, "dmc").Design)
		if err != nil || fault != nil || f.Load.IAE > 1.05*pid.Load.IAE || f.ValveNoise > 1.05*max(pid.ValveNoise, 0.135) {
			t.Errorf("%s: %+v against %+v: %v, %v", name, f, pid, err, fault)
		}
	}
}

// The load moves the two outputs apart, which takes 25 times the moves that it would to move them together.
func TestFeedforwardOffsetsALoadInTheWeakDirection(t *testing.T) {
	p := unitProblem(lti.Matrix{{lti.Lag(1, 1, 40), lti.Lag(0.92, 1, 40)}, {lti.Lag(0.92, 1, 40), lti.Lag(1, 1, 40)}}, 1)
	p.Disturbances = []design.Disturbance{measured("feed", true, lti.Lag(1, 10, 20), lti.Lag(-1, 10, 20))}
	if f := proposeAlone(t, p, "optimised").Feedforward[0]; !f.Used || f.Remains > 0.2 {
		t.Errorf("got %+v", f)
	}
}
